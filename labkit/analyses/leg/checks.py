"""What a leg's fit had to assume, and reasons to doubt it."""

import numpy as np

from labkit.body.standing import LATERAL, MARKER_DIAMETER_MM, PAIRS, WIDTHS_MM
from labkit.fits import LegFit
from labkit.inputs.inputs import Inputs

_LIKELY = 0.9
_PLURALS = {"knee": "epicondyles", "ankle": "malleoli"}
_FARTHEST_MM = {"hip": 60.0, "knee": 90.0, "ankle": 50.0}


def check_setup(inputs: Inputs, alone: LegFit, diameter_mm: float | None) -> list[str]:
    """Check the landmarks' own answer, and return a sentence on each thing that is assumed."""
    standing, assumed = alone.anatomy.standing, []
    on_markers = any(not landmark.is_virtual for landmark in inputs.settings.landmarks.values())
    if diameter_mm is None and on_markers:
        assumed.append(f"The markers are taken to be {MARKER_DIAMETER_MM:g} mm across. If not, set marker_diameter_mm.")
    for joint in alone.anatomy.joints:
        marked = standing.joints[joint]
        if marked.source == "guess":
            lacking = f"the lateral {PAIRS[joint]}" if joint in PAIRS else "both ASIS and the PSIS or the sacrum"
            inputs.caution(
                "skipped", f"The {joint} has no landmarks, so it rests on the movement alone. Pick {lacking}."
            )
        elif marked.source == "width" and inputs.measure(f"{joint}_width_mm") is None:
            inputs.caution(
                "skipped",
                f"The {joint} is taken to be {WIDTHS_MM[joint]:g} mm wide. Pick the medial {PAIRS[joint]}, or set "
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
    return assumed


def check_fit(inputs: Inputs, fit: LegFit, *, moved: bool) -> None:
    """Check the movement's answer against the landmarks'."""
    if not fit.converged:
        inputs.caution("not_converged", "The fit did not settle. Check the labels and the landmarks.")
    if moved and fit.landmarks_alone is fit:
        inputs.caution("small_range", "No joint is seen in enough frames, so this is the landmarks' answer alone.")
    for joint, probability in fit.unusual.items():
        apart = float(np.linalg.norm(fit.points[f"{joint}_centre"] - fit.landmarks_alone.points[f"{joint}_centre"]))
        if fit.anatomy.standing.joints[joint].source != "guess" and apart > _FARTHEST_MM[joint]:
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
