"""The methods paragraph of a report. It tells what was done to these recordings, and cites its sources."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from labkit._version import __version__
from labkit.analyses.gait.result import BAND_NOTE, GaitResult
from labkit.analyses.leg.result import LegResult
from labkit.analyses.result import Result
from labkit.body.standing import share_of_hara
from labkit.comparison import Comparison
from labkit.comparison.names import SCORE
from labkit.quality.labels import region_words, words
from labkit.report.wording import joined

_BOGERT = "van den Bogert et al. 1994"
_SOURCES = {
    "Baker et al. 2009": "Baker R, McGinley JL, Schwartz MH, Beynon S, Rozumalski A, Graham HK, Tirosh O (2009). The "
    "Gait Profile Score and Movement Analysis Profile. Gait & Posture 30, 265–269.",
    "de Leva 1996": "de Leva P (1996). Adjustments to Zatsiorsky-Seluyanov's segment inertia parameters. Journal of "
    "Biomechanics 29, 1223–1230.",
    "Ehrig et al. 2006": "Ehrig RM, Taylor WR, Duda GN, Heller MO (2006). A survey of formal methods for determining "
    "the centre of rotation of ball joints. Journal of Biomechanics 39, 2798–2809.",
    "Ehrig et al. 2007": "Ehrig RM, Taylor WR, Duda GN, Heller MO (2007). A survey of formal methods for determining "
    "functional joint axes. Journal of Biomechanics 40, 2150–2157.",
    "Grood and Suntay 1983": "Grood ES, Suntay WJ (1983). A joint coordinate system for the clinical description of "
    "three-dimensional motions: application to the knee. Journal of Biomechanical Engineering 105, 136–144.",
    "Hara et al. 2016": "Hara R, McGinley J, Briggs C, Baker R, Sangeux M (2016). Predicting the location of the hip "
    "joint centres, impact of age group and sex. Scientific Reports 6, 37707.",
    "Harrington et al. 2007": "Harrington ME, Zavatsky AB, Lawson SEM, Yuan Z, Theologis TN (2007). Prediction of the "
    "hip joint centre in adults, children, and patients with cerebral palsy based on magnetic resonance imaging. "
    "Journal of Biomechanics 40, 595–602.",
    "Inman 1976": "Inman VT (1976). The Joints of the Ankle. Williams & Wilkins.",
    "Pontius and Kim 2021": "Pontius J, Kim S-J (2021). Alignment-free joint angles measurement using virtual "
    "reference coordinate system. International Journal of Foot and Ankle 5, 060.",
    "Schwartz and Rozumalski 2005": "Schwartz MH, Rozumalski A (2005). A new method for estimating joint parameters "
    "from motion data. Journal of Biomechanics 38, 107–116.",
    "Tesch 2014": "Tesch B (2014). An Optimization Method for Estimating Joint Parameters of the Hip and Knee. MSc "
    "thesis, University of Wisconsin-Milwaukee.",
    _BOGERT: "van den Bogert AJ, Smith GD, Nigg BM (1994). In vivo determination of the anatomical axes of the ankle "
    "joint complex: an optimization approach. Journal of Biomechanics 27, 1477–1488.",
}
"""By the way that the text cites each"""
_FUNCTIONAL_METHODS = {
    "score": "SCoRE (Ehrig et al. 2006)",
    "sara": "SARA (Ehrig et al. 2007)",
    "schwartz": "the mode of its finite helical axes (Schwartz and Rozumalski 2005)",
    "sphere": "a sphere fit",
}
_EVENT_SOURCES = {
    "file": "the recordings' own events",
    "plates": "the force plates",
    "markers": "the foot's markers",
    "corrected": "manual corrections",
}


@dataclass(frozen=True)
class Methods:
    text: str
    references: list[str]


def methods_of(results: Sequence[Result], comparisons: Sequence[Comparison] = ()) -> Methods:
    """The paragraph for these results and comparisons, and the works that it cites."""
    movements = [result for result in results if isinstance(result, GaitResult)]
    legs = [result for result in results if isinstance(result, LegResult)] or [each.leg for each in movements]
    sentences = [f"The recordings were analysed with labkit {__version__}."]
    if legs:
        sentences += _leg(legs)
    for result in results:
        sentences += _four_sources(result)
    if movements:
        sentences += _movements(movements)
    for comparison in comparisons:
        sentences += _comparison(comparison)
    text = " ".join(dict.fromkeys(sentences))
    return Methods(text, [reference for citation, reference in _SOURCES.items() if citation in text])


def _leg(legs: Sequence[LegResult]) -> Iterator[str]:
    regions = {name for leg in legs for name in leg.regions}
    if not regions:
        yield "The joint centres are the key points of a markerless system, and have no confidence region."
        return
    if any(caution.code == "no_standing" for leg in legs for caution in leg.warnings):
        yield "There was no standing (static) trial, so the neutral pose was taken from the movement's own trials."
    joints = {
        "hip_centre": "a ball joint at the hip",
        "knee": "a knee that flexes and rotates",
        "subtalar": f"talocrural and subtalar hinges at the ankle ({_BOGERT})",
    }
    priors = {
        "hip_centre": f"regression for the hip centre ({_hip_regressions(legs)})",
        "subtalar": "population values for the ankle's axes (Inman 1976)",
    }
    yield f"The leg was modelled as a chain with {joined(text for name, text in joints.items() if name in regions)}."
    known = ["anatomical landmarks", *(text for name, text in priors.items() if name in regions)]
    if any(region.source == "imaging" for leg in legs for region in leg.regions.values()):
        known.append("imaging")
    calibrated = [str(leg.side) for leg in legs if leg.settings.get("trials")]
    uncalibrated = [region for leg in legs if not leg.settings.get("trials") for region in leg.regions.values()]
    moved = ["the trials of the movements"] if any(region.source == "movement" for region in uncalibrated) else []
    whose = "" if len(calibrated) in (0, len(legs)) else f" of the {calibrated[0]} leg"
    if calibrated:
        yield (
            f"The joint centres and axes{whose} are maximum a posteriori estimates, which combine a least-squares fit "
            f"to the markers in calibration movements with {joined(known)}. Their 95% confidence regions allow for "
            "soft-tissue artefact and marker placement."
        )
    if len(calibrated) < len(legs):
        yield (
            f"The joint centres and axes{' of the other leg' if calibrated else ''} were placed without calibration "
            f"movements, from {joined([*known, *moved])}. Their 95% confidence regions reflect how far such estimates "
            "lie from the bones' own joints."
        )


def _hip_regressions(legs: Sequence[LegResult]) -> str:
    """Hara's takes over from Harrington's as the leg gets shorter."""
    shares = [share_of_hara(leg.fit.anatomy.standing.size) for leg in legs]
    used = {"Harrington et al. 2007": min(shares) < 1, "Hara et al. 2016": max(shares) > 0}
    return "; ".join(citation for citation, is_used in used.items() if is_used)


def _four_sources(result: Result) -> Iterator[str]:
    settings = result.settings
    if result.analysis == "ankle":
        prior = ", with population values as a prior (Inman 1976)" if settings["model"] == "anatomical" else ""
        yield (
            f"The {settings['model']} two-hinge model of the ankle ({_BOGERT}) was fitted to the markers of the "
            f"shank and the foot{prior}."
        )
    elif result.analysis == "functional":
        for name, region in result.regions.items():
            joint = settings.get(name.removesuffix("_centre"))
            if isinstance(joint, dict) and "method" in joint:
                method = _FUNCTIONAL_METHODS[joint["method"]]
                yield f"The functional {region_words(name, region)} was found by {method}."
    elif result.analysis == "hip_knee":
        yield (
            "The hip centre and the knee's centre and axis were fitted to the motion of the pelvis and the shank, "
            f"without thigh markers (Tesch 2014), by {settings['solver']} optimisation."
        )
    elif result.analysis == "virtual_frame":
        yield (
            f"The rotation of the {words(settings['distal'])} relative to the {words(settings['proximal'])} was "
            "expressed in a virtual frame through three points (Pontius and Kim 2021)."
        )


def _movements(limbs: Sequence[GaitResult]) -> Iterator[str]:
    with_moments = [limb for limb in limbs if any(name.endswith("_nm_kg") for name in (*limb.curves, *limb.values))]
    signals = "Marker trajectories and ground reaction forces" if with_moments else "Marker trajectories"
    by_cutoff: dict[float, list[str]] = {}
    for limb in limbs:
        for walk in limb.walks:
            by_cutoff.setdefault(walk.recorded.lowpass_hz, []).append(limb.movement)
    for cutoff_hz, names in by_cutoff.items():
        treatment = f"low-pass filtered at {cutoff_hz:g} Hz" if cutoff_hz else "not filtered"
        quoted = joined(f"“{name}”" for name in names)
        yield f"{signals} were {treatment}." if len(by_cutoff) == 1 else f"{signals} of {quoted} were {treatment}."
    yield (
        "Joint angles were found by inverse kinematics, and are given in joint coordinate systems (Grood and Suntay "
        "1983)."
    )
    if with_moments:
        yield (
            "Internal joint moments and powers were found by inverse dynamics with adults' segment inertias (de Leva "
            "1996), and normalised to body mass."
        )
    found = {event.source for limb in limbs for walk in limb.walks for event in walk.events}
    if sources := [text for name, text in _EVENT_SOURCES.items() if name in found]:
        yield f"Foot strike and foot off were taken from {joined(sources)}."
    if any(limb.used_cycles for limb in limbs):
        yield "Cycles were normalised to 101 points and averaged."
    if any(limb.leg.regions for limb in limbs):
        yield BAND_NOTE


def _comparison(comparison: Comparison) -> Iterator[str]:
    has_score = any(SCORE in limb.values for limb in comparison.values())
    score = ", and the difference was summarised by the Gait Profile Score (Baker et al. 2009)" if has_score else ""
    yield f"The mean curves were compared with the reference {comparison.second}{score}."
    yield comparison.method
