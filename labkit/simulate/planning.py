"""The errors to expect from a protocol, before anyone is recorded."""

from typing import TYPE_CHECKING

import numpy as np

from labkit._errors import LabkitError, suggest
from labkit._types import Array
from labkit.engine.soft_tissue import SegmentSkin
from labkit.fits import fit_ankle, fit_leg, score
from labkit.methods.ankle.model import INMAN
from labkit.methods.functional.uncertainty import shared_point_errors
from labkit.poses import fit_poses, relative_pose, transform_points
from labkit.quality.intervals import estimate, region
from labkit.recordings import Trial
from labkit.simulate._ankle import SimulatedAnkle, ankle_movements, ankle_zigzag
from labkit.simulate._leg import SimulatedLeg, leg_movements
from labkit.simulate._person import SimulatedPerson, whole_leg_movements

if TYPE_CHECKING:
    import pandas as pd

CHOICES = {
    "movement": ("grid", "eight movements", "zigzag", "circles", "edges"),
    "markers": ("clusters", "no thigh", "conventional"),
}


def ankle_path(movement: str) -> Array:
    """α and β (frames, 2) of one of the planner's movements, within 60° of flexion and 40° of pronation."""
    _check_choice("movement", movement)
    if movement == "grid":
        return np.array([(alpha, beta) for alpha in np.linspace(-40, 20, 12) for beta in np.linspace(-20, 20, 12)])
    if movement == "zigzag":
        return ankle_zigzag(rate=10)
    if movement == "eight movements":
        return np.vstack(list(ankle_movements(rate=5.25).values()))
    around = np.column_stack([wave(np.linspace(0, 2 * np.pi, 144, endpoint=False)) for wave in (np.cos, np.sin)])
    if movement == "edges":  # a square: each hinge through its whole range, with the other held at either end
        around /= np.abs(around).max(axis=1, keepdims=True)
    return around * [30, 20] - [10, 0]


def plan_ankle(
    *,
    flexion_deg: float = 60.0,
    pronation_deg: float = 40.0,
    shank_length_mm: float = 290.0,
    shank_width_mm: float = 70.0,
    shank_height_mm: float = 130.0,
    foot_length_mm: float = 170.0,
    foot_width_mm: float = 75.0,
    skin_mm: float = 1.5,
    movement: str = "grid",
) -> "pd.DataFrame":
    """The SD to expect of each angle of Inman's mean ankle, from the data alone and with the anatomical model.

    Parameters
    ----------
    flexion_deg, pronation_deg : float
        The total ranges.
    shank_length_mm, shank_width_mm, shank_height_mm, foot_length_mm, foot_width_mm : float
        Each segment has a triangle of markers. The shank's lowest is `shank_height_mm` above the floor.
    skin_mm : float
        The SD with which each marker slips by itself, at the ends of the ranges.
    movement : {'grid', 'eight movements', 'zigzag', 'circles', 'edges'}
        The first three are those of van den Bogert et al. (1994). 'edges' goes round the limits of both hinges.

    Examples
    --------
    >>> plan_ankle(movement="zigzag").loc["subtalar_deviation_deg", "verdict"]
    'undetermined'
    """
    _check_positive(locals())
    ankle = SimulatedAnkle(42, 23, 8, 6, axis_gap=12)
    angles = ankle_path(movement) * [flexion_deg / 60, pronation_deg / 40]
    poses = _poses(ankle.standing(1), ankle.record(angles), ankle.FOOT)
    lean = shank_width_mm / np.sqrt(2)
    shank = np.array([40, -12, shank_height_mm]) + np.array(
        [[0, 0, 0], [0, 0, shank_length_mm], [-lean, lean, shank_length_mm / 2]]
    )
    foot = np.array([35, -55, 35]) + np.array(
        [[0, 0, 0], [0, foot_length_mm, 0], [-foot_width_mm, 0.6 * foot_length_mm, 25]]
    )
    fit = fit_ankle(
        np.tile(shank, (len(poses), 1, 1)), transform_points(poses, foot), shank, foot, least_skin_mm=skin_mm
    )
    alone = fit.data_only or fit
    rows: dict[str, dict[str, object]] = {}
    for name in INMAN:
        sd, share = fit.errors.sd(name), fit.prior_share[name]
        verdict = estimate(0.0, sd**2, "deg", prior_share=share).verdict
        rows[f"{name}_deg"] = {
            "sd_data_only": min(alone.errors.sd(name), 90.0),
            "sd": sd,
            "prior_share": share,
            "verdict": verdict,
        }
    return _table(rows)


def plan_hip(
    *,
    flexion_deg: float = 65.0,
    abduction_deg: float = 35.0,
    thigh_length_mm: float = 170.0,
    thigh_width_mm: float = 120.0,
    thigh_depth_mm: float = 120.0,
    skin_mm: float = 4.0,
) -> "pd.DataFrame":
    """The SD to expect of SCoRE's hip centre from a star arc with those total ranges.

    The thigh has a triangle of markers, the highest `thigh_depth_mm` below the hip. Each marker slips by itself, with
    an SD of `skin_mm`. `plan_leg` also allows for skin that moves in one piece.

    Examples
    --------
    >>> list(plan_hip().index)
    ['hip_forward_mm', 'hip_up_mm', 'hip_lateral_mm']
    """
    _check_positive(locals())
    leg, angles = SimulatedLeg(), leg_movements(20)["star_arc"]
    angles = angles * [*np.array([flexion_deg, abduction_deg]) / np.ptp(angles[:, :2], axis=0), 1, 1, 1]
    standing, trial = leg.standing(1), leg.record(angles)
    poses = relative_pose(*(_poses(standing, trial, tuple(leg.segments[name])) for name in ("pelvis", "thigh")))
    lean = thigh_width_mm / np.sqrt(2)
    triangle = np.array([[0, 0, 0], [0, 0, -thigh_length_mm], [lean, -lean, -thigh_length_mm / 2]])
    thigh = leg.joints()["hip_centre"] + np.array([10, 80, -thigh_depth_mm]) + triangle
    pelvis = np.array([standing.markers[name][0] for name in leg.segments["pelvis"]])
    proximal, distal = (SegmentSkin(markers, np.tile(markers, (len(poses), 1, 1))) for markers in (pelvis, thigh))
    variances = np.diag(shared_point_errors(score(poses), poses, (proximal, distal), skin_mm).point)
    names = {"hip_forward_mm": 1, "hip_up_mm": 2, "hip_lateral_mm": 0}
    return _table(
        {
            n: {"sd": np.sqrt(variances[i]), "verdict": estimate(0.0, variances[i], "mm").verdict}
            for n, i in names.items()
        }
    )


def plan_leg(
    *,
    hip_flexion_deg: float = 65.0,
    abduction_deg: float = 35.0,
    knee_flexion_deg: float = 90.0,
    flexion_deg: float = 60.0,
    pronation_deg: float = 40.0,
    skin_mm: float = 3.0,
    markers: str = "clusters",
) -> "pd.DataFrame":
    """The 95% regions that the `leg` analysis will give for an ordinary adult.

    Parameters
    ----------
    hip_flexion_deg, abduction_deg, knee_flexion_deg, flexion_deg, pronation_deg : float
        The total ranges of a star arc, of knee bends, and of the ankle's movements.
    skin_mm : float
        The SD with which each marker slips by itself. The skin also moves in one piece, as it does over measured bones.
    markers : {'clusters', 'no thigh', 'conventional'}
        Four on each segment; the same without the thigh's; or the conventional gait model's two.

    Returns
    -------
    DataFrame
        A row for each centre (mm) and axis (degrees): `landmarks_alone`, `size`, `movement_share` and `verdict`.

    Examples
    --------
    >>> wide, timid = plan_leg(), plan_leg(hip_flexion_deg=20, abduction_deg=10)
    >>> bool(wide.loc["hip_centre_mm", "size"] < timid.loc["hip_centre_mm", "size"])
    True
    """
    _check_positive(locals())
    _check_choice("markers", markers)
    person = SimulatedPerson(marker_set="conventional" if markers == "conventional" else "clusters")
    moves = whole_leg_movements(8)
    star, bend, ankle = (moves[name] for name in ("star_arc", "knee_bend", "ankle"))
    star[:, :2] *= [hip_flexion_deg, abduction_deg] / np.ptp(star[:, :2], axis=0)
    bend[:, 3] *= knee_flexion_deg / bend[:, 3].max()
    ankle[:, 5:] *= [flexion_deg / 60, pronation_deg / 40]
    trial, standing = person.record({"right": np.vstack([star, bend, ankle])}), person.standing(1)
    segments = {name: each for name, each in person.segments("right").items() if markers != f"no {name}"}
    fit = fit_leg(
        {segment: np.stack([trial.markers[name] for name in names], axis=1) for segment, names in segments.items()},
        {segment: [standing.markers[name][0] for name in names] for segment, names in segments.items()},
        {role: standing.markers[name][0] for role, name in person.landmarks("right").items()},
        least_skin_mm=skin_mm,
    )
    rows: dict[str, dict[str, object]] = {}
    for name in (*fit.points, *fit.axes):
        before, after = (region(leg.covariances[name], is_axis=name in fit.axes) for leg in (fit.landmarks_alone, fit))
        rows[f"{name}_axis_deg" if after.is_axis else f"{name}_mm"] = {
            "landmarks_alone": before.size,
            "size": after.size,
            "movement_share": fit.movement_share(name),
            "verdict": after.verdict,
        }
    return _table(rows)


def _check_choice(name: str, choice: str) -> None:
    if choice not in CHOICES[name]:
        raise LabkitError(f"'{choice}' is no choice of {name}. {suggest(choice, CHOICES[name])}")


def _check_positive(settings: dict[str, float | str]) -> None:
    for name, value in settings.items():
        if not isinstance(value, str) and not 0 < value < np.inf:
            raise LabkitError(f"{name} must be a positive number, not {value}.")


def _poses(standing: Trial, trial: Trial, names: tuple[str, ...]) -> Array:
    markers = np.stack([trial.markers[name] for name in names], axis=1)
    return fit_poses([standing.markers[name][0] for name in names], markers).lab_from_segment


def _table(rows: dict[str, dict[str, object]]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame.from_dict(rows, orient="index")
