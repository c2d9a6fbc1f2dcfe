"""The result of the functional analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from labkit import _markup
from labkit._errors import LabkitError, suggest
from labkit._types import Array, Progress
from labkit.analyses.result import ESTIMATE_HEADINGS, Result, cells, label, shown
from labkit.engine.q_map import Range
from labkit.fits import JointFit, QMap
from labkit.inputs.track import Track
from labkit.methods.functional.q_map import centre_q_map, coordinates_of
from labkit.methods.functional.uncertainty import JointErrors
from labkit.poses import invert, transform_points
from labkit.poses.transforms import angle_between_lines, make_pose

METHOD_NAMES = {
    "score": "SCoRE",
    "sara": "SARA",
    "schwartz": "Schwartz",
    "sphere": "Sphere fit",
    "harrington": "Harrington",
    "bell": "Bell",
    "epicondyles": "Epicondyles",
}


@dataclass(frozen=True, eq=False)
class Joint:
    """Every method's answer for one joint."""

    proximal: str
    distal: str
    method: str
    """The one that the result's values come from"""
    fits: Mapping[str, JointFit]
    poses: Array
    """The distal segment in the proximal one, in every fitted frame"""
    errors: JointErrors
    determined: bool
    """False if the movement cannot give what was asked of it"""

    @property
    def fit(self) -> JointFit:
        return self.fits[self.method]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FunctionalResult(Result):
    """Centres and axes from movement."""

    analysis: ClassVar[str] = "functional"
    methods: Mapping[str, Mapping[str, JointFit]]
    """For each joint, the answer of each method"""
    in_proximal: Mapping[str, JointFit]
    """Each joint in its proximal segment's own frame: a 6-DoF body's, or `three_marker_frame` of its first markers"""
    advice: Sequence[str]
    """What would improve the trials"""
    joints: Mapping[str, Joint]
    """@private"""
    tracks: Sequence[Track]
    """@private"""
    _pelvis: Array | None
    crosstalk: Mapping[str, Array]
    """@private The knee's three angles in its own trials, by the axis they are taken about"""

    def q_map(
        self,
        x: str | None = None,
        y: str | None = None,
        size: int = 21,
        *,
        x_range: Range | None = None,
        y_range: Range | None = None,
        progress: Progress | None = None,
    ) -> QMap[dict[str, Array]]:
        """SCoRE's residual over two coordinates of one joint's centre, with the third optimised again at each point.

        The coordinates are `<joint>_forward`, `_up` and `_lateral`; by default the first two of the first joint. The
        hip's are those of its values. Another joint's are counted from its fitted centre, along the standing subject's
        axes. The default range is 30 mm to either side. The map's models are centres, by the joint's name.
        """
        x, y = x or self._map_parameters()[0], y or self._map_parameters()[1]
        if x not in self._map_parameters():
            raise LabkitError(f"'{x}' is not a coordinate of a joint. {suggest(x, self._map_parameters())}")
        name = x.rpartition("_")[0]
        joint, names = self.joints[name], coordinates_of(name)
        frame = make_pose(self.view_axes[[1, 2, 0]].T, joint.fit.point)
        if name == "hip" and self._pelvis is not None:
            frame = self._pelvis
        frame = frame * [1, 1, -1 if self.side == "left" else 1, 1]
        found = centre_q_map(name, joint.poses, joint.fit.point, frame, {x: x_range, y: y_range}, size, progress)
        shown = frame[:3, [names.index(x), names.index(y)]]
        return replace(found, covariance=shown.T @ joint.errors.point @ shown)

    def to_dict(self) -> dict[str, Any]:
        """The content of the result's JSON file."""
        in_proximal = {
            name: {"segment": self.joints[name].proximal, "point": fit.point.tolist()}
            | ({} if fit.direction is None else {"direction": fit.direction.tolist()})
            for name, fit in self.in_proximal.items()
        }
        return super().to_dict() | {"in_proximal": in_proximal, "advice": list(self.advice)}

    def _answer(self) -> str:
        answer = super()._answer()
        return answer and _markup.block(answer, *(_markup.message(sentence, "minor") for sentence in self.advice))

    def _map_parameters(self) -> list[str]:
        return [coordinate for name in self.joints for coordinate in coordinates_of(name)]

    def carriers(self) -> dict[str, str]:
        """@private"""
        centres = {f"{name}_centre": joint.proximal for name, joint in self.joints.items()}
        return centres | {name: self.joints[name].proximal for name in self.axes}

    def details_html(self) -> str:
        """@private"""
        own = [[label(name), *cells(e)] for name, e in self.values.items() if e.verdict]
        parts = [self._region_table(), _markup.table(["", *ESTIMATE_HEADINGS], own) if own else ""]
        parts += [self._comparison(name, joint) for name, joint in self.joints.items()]
        own_frames = [
            [f"{label(name)}, in the {self.joints[name].proximal}", *map(shown, fit.point.tolist())]
            for name, fit in self.in_proximal.items()
        ]
        parts.append(_markup.table(["In the segment's own frame", "x (mm)", "y (mm)", "z (mm)"], own_frames))
        if "knee_crosstalk_landmarks_deg" in self.values:
            before, after = (self.values[f"knee_crosstalk_{axis}_deg"].value for axis in ("landmarks", "functional"))
            parts.append(
                _markup.paragraph(
                    f"While the knee bends, its adduction spans {before:.1f}° about the epicondylar line and "
                    f"{after:.1f}° about the functional axis."
                )
            )
        parts.append(
            _markup.paragraph(
                "The functional methods share the same skin motion, so their agreement does not prove them right. "
                "Against medical imaging, hip centres from skin markers are off by 10 to 20 mm."
            )
        )
        return _markup.block(*parts)

    def _comparison(self, name: str, joint: Joint) -> str:
        is_axis = joint.fit.direction is not None
        in_pelvis = name == "hip" and not is_axis and self._pelvis is not None
        places = ["Forward (mm)", "Up (mm)", "Lateral (mm)"] if in_pelvis else ["X (mm)", "Y (mm)", "Z (mm)"]
        rows = []
        for method, fit in joint.fits.items():
            place = fit.point
            if in_pelvis and self._pelvis is not None:
                place = transform_points(invert(self._pelvis), place) * [1, 1, -1 if self.side == "left" else 1]
            title = METHOD_NAMES[method] + " (used)" * (method == joint.method)
            apart = [_apart(fit, other) for other in joint.fits.values()]
            rows.append([title, *map(shown, place.tolist()), shown(fit.residual_mm), *apart])
        headings = [f"{label(name)} {'axis' if is_axis else 'centre'}", *places, "Residual (mm)"]
        headings += [f"To {METHOD_NAMES[method]}" for method in joint.fits]
        doubt = (
            ""
            if joint.determined
            else _markup.message(f"The {name} is undetermined: do not use these numbers.", "error")
        )
        return doubt + _markup.table(headings, rows)


def _apart(one: JointFit, other: JointFit) -> str:
    if one is other:
        return ""
    distance = f"{np.linalg.norm(one.point - other.point):.1f} mm"
    if one.direction is None or other.direction is None:
        return distance
    return f"{angle_between_lines(one.direction, other.direction):.1f}°, {distance}"
