"""What a leg's fit had to assume, and reasons to doubt it."""

import numpy as np

from labkit._errors import listed
from labkit.body.standing import LATERAL, MARKER_DIAMETER_MM, PAIRS, WIDTHS_MM, share_of_hara
from labkit.fits import LegFit
from labkit.inputs.inputs import Inputs
from labkit.methods.ankle.model import INMAN
from labkit.poses.transforms import angle_between_lines
from labkit.quality.intervals import REACH
from labkit.quality.labels import words

_LIKELY = 0.9
_USUAL_SDS = 2.5
_PLURALS = {"knee": "epicondyles", "ankle": "malleoli"}
_FARTHEST_MM = {"hip": 60.0, "knee": 90.0, "ankle": 50.0}
_FARTHEST_FROM_A_GUESS_MM = 300.0
_FARTHEST_DEG = 50.0


def check_setup(inputs: Inputs, alone: LegFit, diameter_mm: float | None) -> list[str]:
    """Check the landmarks' own answer, and return a sentence on each thing that is assumed."""
    if system := inputs.markerless:
        return [
            f"The joints are those of the model of {system}, and are not fitted. labkit cannot tell how far they lie "
            "from the bones' own, so it gives no intervals."
        ]
    _check_imaged(inputs, alone)
    standing, assumed = alone.anatomy.standing, []
    on_markers = any(not landmark.is_virtual for landmark in inputs.settings.landmarks.values())
    if diameter_mm is None and on_markers:
        assumed.append(f"The markers are taken to be {MARKER_DIAMETER_MM:g} mm across. If not, set marker_diameter_mm.")
    for joint in alone.anatomy.joints:
        marked = standing.joints[joint]
        is_imaged = f"{joint}_centre" in alone.imaged
        if marked.source == "guess" and not is_imaged:
            lacking = f"the lateral {PAIRS[joint]}" if joint in PAIRS else "both ASIS and the PSIS or the sacrum"
            basis = "the movement alone" if marked.scatter_mm is None else "the movement and the usual proportions"
            inputs.caution("skipped", f"The {joint} has no landmarks, so it rests on {basis}. Pick {lacking}.")
        elif marked.source == "width" and inputs.measure(f"{joint}_width_mm") is None and not is_imaged:
            width_mm = standing.size * WIDTHS_MM[joint]
            inputs.caution(
                "skipped",
                f"The {joint} is taken to be {width_mm:.0f} mm wide. Pick the medial {PAIRS[joint]}, or set "
                f"{joint}_width_mm among the measures.",
            )
        elif joint in PAIRS and marked.line @ LATERAL < 0:
            inputs.caution(
                "implausible",
                f"The lateral {PAIRS[joint]} lies on the medial side of a {inputs.side} leg. Check the side, and that "
                f"the two {_PLURALS[joint]} are not exchanged.",
            )
    if "ankle" in alone.anatomy.joints and standing.foot_axes is None:
        assumed.append("The foot is taken to point straight ahead. If not, pick heel and toe.")
    if "hip_centre" in alone.points.keys() - alone.imaged.keys() and standing.pelvis is not None:
        assumed += _on_the_hip_regression(standing.size)
    return assumed


def _on_the_hip_regression(size: float) -> list[str]:
    share = share_of_hara(size)
    if share == 0:
        return []
    regression = "Hara's regression" if share == 1 else f"Hara's regression ({share:.0%}) and Harrington's"
    return [f"The leg is {size:.0%} as long as an adult's, so the hip's prior is from {regression}."]


def _check_imaged(inputs: Inputs, fit: LegFit) -> None:
    """Imaging overrules the landmarks, so numbers in the wrong axes or units would pass unnoticed."""
    alone, remedy = fit.landmarks_alone, "Give it for this side, in mm and in the axes of the standing trial."
    for name in fit.imaged:
        if name in fit.axes:
            apart = angle_between_lines(fit.axes[name][1], alone.axes[name][1])
            if apart > _FARTHEST_DEG:
                inputs.caution("implausible", f"The imaged {name} axis lies {apart:.0f}° from the usual one. {remedy}")
            continue
        joint = name.removesuffix("_centre")
        apart = float(np.linalg.norm(fit.points[name] - alone.points[name]))
        is_guess = alone.anatomy.standing.joints[joint].source == "guess"
        if apart > (_FARTHEST_FROM_A_GUESS_MM if is_guess else _FARTHEST_MM[joint]):
            inputs.caution(
                "implausible", f"The imaged {joint} centre lies {apart:.0f} mm from where the markers put it. {remedy}"
            )


def check_fit(inputs: Inputs, fit: LegFit, *, moved: bool) -> None:
    """Check the movement's answer against the landmarks'."""
    if not fit.converged:
        inputs.caution("not_converged", "The fit did not settle. Check the labels and the landmarks.")
    if moved and not fit.skin_mm:
        inputs.caution("small_range", "No joint is seen in enough frames, so this is the landmarks' answer alone.")
    for joint, probability in fit.unusual.items():
        apart = float(np.linalg.norm(fit.points[f"{joint}_centre"] - fit.landmarks_alone.points[f"{joint}_centre"]))
        has_landmarks = fit.anatomy.standing.joints[joint].source != "guess" and f"{joint}_centre" not in fit.imaged
        if has_landmarks and apart > _FARTHEST_MM[joint]:
            inputs.caution(
                "implausible",
                f"The {joint} centre is {apart:.0f} mm from the landmarks' own. Check the side and the labels.",
            )
        elif probability > _LIKELY:
            inputs.caution(
                "unusual",
                f"The {joint}'s movement conflicts with its landmarks and with typical anatomy, so those count for "
                "less and its regions are wider. Either this joint is unusual, or a landmark is misplaced.",
            )
        elif joint == "ankle" and (angles := _unusual_ankle_angles(fit)):
            inputs.caution(
                "unusual",
                f"The ankle's axes lie outside the usual range: {listed(angles)}. Either this joint is unusual, or "
                "the heel or the toe is misplaced.",
            )


def _unusual_ankle_angles(fit: LegFit) -> list[str]:
    """The angles whose whole interval lies beyond Inman's range. The prior is wider, and may see no conflict."""
    found = []
    for name, (mean, sd) in INMAN.items():
        value = fit.values[f"{name}_deg"]
        half_width = REACH[1] * np.sqrt(fit.covariances[f"{name}_deg"].item())
        if name.partition("_")[0] not in fit.imaged and abs(value - mean) - half_width > _USUAL_SDS * sd:
            found.append(f"{words(name)} {value:.0f}° (usually {mean:g} ± {sd:g}°)")
    return found
