"""The two files of a visit's export that a person reads first: its README, and the table of its joints."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from labkit import _markup
from labkit._errors import listed
from labkit._version import __version__
from labkit.analyses.result import Caution
from labkit.export._limb import ExportedLimb
from labkit.export._report import JointChange
from labkit.quality.warnings import grouped
from labkit.study.visit import Visit

_WIDTH = 100
_FILES = {
    "joints.csv": "Each joint centre and axis in the standing pose, in the laboratory's axes and in mm, with the "
    "segment that carries it, the size of its 95% confidence region, and what decided it.",
    "trials/*": "Each trial in the laboratory's axes, with the joint centres and two points on each axis (tail and "
    "head, 100 mm apart) added as markers. C3D files keep their force plates, analog channels and events.",
    "angles/*": "The joint angles in each frame, in degrees. Where the ground reaction force is known, a CSV file also "
    "has the internal moments (N·m) and the powers (W). They are labkit's own, and drive no OpenSim model.",
    "*.osim": "A copy of your scaled model, with the fitted joints. Put the model's Geometry folder beside it.",
    "motions/*.mot": "The legs' coordinates in that model.",
    "opensim/*.trc": "The markers with Y up and X forward, for OpenSim.",
    "opensim/*_grf.mot": "The ground reaction forces in the same axes: ground_force is the right foot's, and "
    "1_ground_force the left's. A force that is not known is written as zero.",
    "opensim/*.xml": "Set-up files for Inverse Kinematics and Inverse Dynamics. In the folder opensim, run "
    "opensim-cmd run-tool on a trial's _ik.xml, and then on its _id.xml.",
}
_HEADINGS = (
    *("side", "analysis", "name", "segment", "x_mm", "y_mm", "z_mm", "direction_x", "direction_y", "direction_z"),
    *("radius_mm", "angle_deg", "verdict", "source"),
)


def joints_csv(limbs: Sequence[ExportedLimb]) -> str:
    """A row for each centre and axis that may be used."""
    rows = []
    for limb in limbs:
        for feature in filter(limb.accepts, limb.features):
            region = feature.region
            direction = [None] * 3 if feature.direction is None else feature.direction.tolist()
            size = [None, region.size] if region.is_axis else [region.size, None]
            names = [limb.inputs.settings.side, feature.analysis, feature.name, feature.segment]
            rows.append([*names, *feature.point.tolist(), *direction, *size, region.verdict, region.source])
    return _markup.csv_text(_HEADINGS, rows)


def readme(
    visit: Visit,
    folder: Path,
    trials: Mapping[str, Any],
    changes: Sequence[JointChange],
    warnings: Sequence[Caution],
) -> str:
    """What the files in `folder` hold, and what to know before using them."""
    files = [f"{pattern}: {text}" for pattern, text in _FILES.items() if any(folder.glob(pattern))]
    files.append("export.json: All of this for programs, with the SHA-256 of each input and each file.")
    sections = {
        "Files": files,
        "Trials": [f"{stem}: {_about_trial(about)}" for stem, about in trials.items()],
        "Joints that were changed in the model": list(map(str, changes)),
        "Warnings": [f"{group.title}: {message}" for group in grouped(warnings) for message in group.messages],
    }
    lines = [f"The visit {visit.id}, exported by labkit {__version__}"]
    for title, items in sections.items():
        if items:
            lines += ["", title, "-" * len(title)]
            lines += [textwrap.fill(item, _WIDTH, subsequent_indent="    ", break_on_hyphens=False) for item in items]
    return "\n".join(lines) + "\n"


def _about_trial(about: Mapping[str, Any]) -> str:
    text = f"{about['source']}, from {about['start_s']:.2f} to {about['end_s']:.2f} s."
    for side, times in about.get("opensim", {}).get("loads_known_s", {}).items():
        known = listed(f"{start:.2f} to {end:.2f}" for start, end in times)
        text += f" The {side} foot's force is known from {known} s."
    return text
