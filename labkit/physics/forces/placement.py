"""Forces that act where no foot is, or that do not point at the body: wrong signs, corners, axes and positions."""

import json
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array
from labkit.physics.forces.support import Support
from labkit.physics.forces.trial import Fault, ForceTrial, plates_named
from labkit.physics.plate_corrections import COMPONENTS, CORNER_ORDERS, Correction
from labkit.recordings import Plate

_MOST_OFF_THE_SOLE_MM = 8.0
_WORTH_A_TRY_MM = {"walking": 65.0, "running": 65.0, "stairs": 65.0, "cut": 65.0, "jump": 220.0, "squat": 220.0}
"""The force's line misses the pelvis by 30 to 90 mm RMS in clean gait, and by 120 to 165 mm in squats and jumps."""
_MOST_MISS_MM = {"walking": 170.0, "running": 170.0, "stairs": 220.0, "cut": 220.0}
"""Beyond what a stooping patient, or one who leans on a handrail, comes to"""
_PLAIN_MISS_MM = 110.0
_FAR_OFF_THE_SOLE_MM = 120.0
_MENDED_SHARE = 0.6
_ADOPTED_SHARE = 0.8
_AS_GOOD_MM = 6.0
_UNAIDED_WEIGHTS = 0.9
_STANCES_TRIED = 4


class _Misfit(NamedTuple):
    """How far a plate's load is from what the body could have given it, as medians over stances, in mm."""

    points_up: bool
    off_the_sole: float
    miss: float
    """Of the force's line from the pelvis"""
    scatter: float

    @property
    def total(self) -> float:
        return 2 * self.off_the_sole + self.miss if self.points_up else np.inf


@dataclass(frozen=True, eq=False)
class _Cause:
    code: str
    clause: str
    """With {plates} for their names"""
    title: str
    correction: Correction


class _Judged(NamedTuple):
    """One plate in one trial."""

    trial: ForceTrial
    number: int
    supports: Sequence[Support]

    def misfit(self, correction: Correction | None = None) -> _Misfit:
        supports = [each.with_correction(correction) for each in self.supports] if correction else self.supports
        if not all(each.points_up for each in supports):
            return _Misfit(False, np.inf, np.inf, np.inf)
        measured = [(each.off_the_sole_mm, each.miss_mm, each.scatter_mm) for each in supports]
        if self.trial.activity == "jump":  # only its hardest landing has much horizontal force
            return _Misfit(True, *measured[int(np.argmax([each.miss_mm for each in self.supports]))])
        return _Misfit(True, *map(statistics.median, zip(*measured, strict=True)))


def placements(trials: Sequence[ForceTrial]) -> Iterator[Fault]:
    """Find the cause for each plate that does not fit the body, and then look for the same cause in the others."""
    judged = [
        _Judged(trial, number, own[:: len(own) // (_STANCES_TRIED + 1) + 1])
        for trial in trials
        for number in trial.zeroed
        if (own := [support for support in trial.supports if support.contact.number == number])
    ]
    causes = [_cause(plate) for plate in judged]
    known = list({json.dumps(cause.correction): cause for cause in causes if cause}.values())
    causes = [_shared_cause(plate, own, known) for plate, own in zip(judged, causes, strict=True)]
    for trial in trials:
        own_causes = [(plate, cause) for plate, cause in zip(judged, causes, strict=True) if plate.trial is trial]
        for cause in known:
            if plates := [plate for plate, own in own_causes if own is cause]:
                yield _explained(plates, cause, is_of_every_plate=len(plates) == len(own_causes))
        yield from _unexplained([plate for plate, cause in own_causes if cause is None])
        if not own_causes:
            yield from _pointing_down(trial)


def _cause(plate: _Judged) -> _Cause | None:
    """The commonest of the corrections that work about as well as the best; None if none works, or none is needed."""
    trial, before = plate.trial, plate.misfit()
    is_under_the_foot = before.off_the_sole <= _MOST_OFF_THE_SOLE_MM
    if is_under_the_foot and before.miss < _WORTH_A_TRY_MM.get(trial.activity, np.inf):
        return None
    is_plausible = is_under_the_foot and before.miss < _PLAIN_MISS_MM
    if is_plausible and all(support.leans_to_the_pelvis for support in plate.supports):
        return None
    if before.points_up and trial.activity not in _WORTH_A_TRY_MM:  # many corrections would do equally well
        return None
    tried = [(cause, plate.misfit(cause.correction)) for cause in _causes(trial.plates[plate.number], trial.up, before)]
    if not is_under_the_foot:  # a plate that is merely out of place must not be turned until it happens to fit
        steadier = 1.0 if before.off_the_sole > _FAR_OFF_THE_SOLE_MM else _MENDED_SHARE
        tried = [
            (cause, after)
            for cause, after in tried
            if after.scatter < steadier * before.scatter
            or ("corners" in cause.correction and 0 < after.miss < _PLAIN_MISS_MM)
        ]
    most_miss_mm = _MOST_MISS_MM.get(trial.activity, np.inf)
    working = [
        (cause, after.total)
        for cause, after in tried
        if after.off_the_sole <= _MOST_OFF_THE_SOLE_MM
        and after.miss < min(most_miss_mm, before.miss + _AS_GOOD_MM)
        and after.total < _MENDED_SHARE * before.total
    ]
    best = min((total for _, total in working), default=np.inf)
    return next((cause for cause, total in working if total < best + _AS_GOOD_MM), None)


def _shared_cause(plate: _Judged, own: _Cause | None, known: Sequence[_Cause]) -> _Cause | None:
    """Among the causes that are known from any plate, the first that serves this one: a fault seldom comes alone."""
    for cause in known:
        if "corners" in cause.correction and plate.supports[0].plate.corners is None:
            continue
        limit = plate.misfit(own.correction).total + _AS_GOOD_MM if own else _ADOPTED_SHARE * plate.misfit().total
        after = plate.misfit(cause.correction)
        if after.total < limit and after.off_the_sole <= _MOST_OFF_THE_SOLE_MM:
            return cause
    return None


def _causes(plate: Plate, up: Array, misfit: _Misfit) -> Iterator[_Cause]:
    """What could explain a misfit, the commonest first."""
    vertical = "xyz"[int(np.abs(up).argmax())]
    first, second = (axis for axis in "xyz" if axis != vertical)
    if misfit.points_up:
        yield _reversed([f"f{first}"])
        yield _reversed([f"f{second}"])
        if misfit.off_the_sole <= _MOST_OFF_THE_SOLE_MM and misfit.miss < _PLAIN_MISS_MM:
            return
        yield _reversed([f"f{first}", f"f{second}"])
    else:
        yield _ON_THE_PLATE
        yield _reversed(["fx", "fy", "fz"])
        yield _reversed([f"f{vertical}"])
        yield _reversed([f"f{vertical}", f"m{first}", f"m{second}"])
    if plate.corners is not None:
        for order in CORNER_ORDERS[1:4] if misfit.points_up else CORNER_ORDERS[4:]:
            clause = "The corners of {plates} are listed in the wrong order, so that the load is turned"
            yield _Cause("plate_position", clause, "Put the corners in order", {"corners": list(order)})
    if misfit.points_up and plate.corners is not None and misfit.off_the_sole > _FAR_OFF_THE_SOLE_MM / 2:
        for components in ([f"m{first}"], [f"m{second}"], ["mx", "my", "mz"]):
            yield _reversed(components)
        for axis, other in ((first, second), (second, first)):  # as when one axis of the laboratory is mirrored
            yield _reversed([f"f{axis}", f"m{other}", f"m{vertical}"])
        for factor in (10.0, 100.0, 0.1, 0.01, 0.001):
            clause = "The moments of {plates} have the wrong unit"
            yield _Cause("moment_unit", clause, f"Multiply the moments by {factor:g}", {"scale_moment": factor})
    if misfit.off_the_sole > _MOST_OFF_THE_SOLE_MM:
        load = plate.normal if not misfit.points_up else up
        for turn in Rotation.create_group("O"):
            if turn.apply(np.array(load)) @ up > 0.7 and turn.magnitude() > 0.1:
                clause = "The forces of {plates} have other axes than the markers, and so the wrong place and direction"
                rotation_deg = (turn.as_rotvec(degrees=True).round(3) + 0.0).tolist()
                yield _Cause("force_direction", clause, "Turn the plates' axes", {"rotate_deg": rotation_deg})


_ON_THE_PLATE = _Cause(
    "force_direction",
    "The forces of {plates} have the wrong sign, as if they were those on the plate and not on the person",
    "Reverse the forces",
    {"reverse": list(COMPONENTS)},
)


def _reversed(components: list[str]) -> _Cause:
    names = " and ".join(component.capitalize() for component in components)
    is_force = components[0].startswith("f")
    what = "force of {plates} has the wrong direction" if is_force else "moment of {plates} has the wrong sign"
    clause = f"The {what}: the sign of {names} is reversed"
    return _Cause(
        "force_direction" if is_force else "plate_position", clause, f"Reverse {names}", {"reverse": components}
    )


def _explained(plates: Sequence[_Judged], cause: _Cause, *, is_of_every_plate: bool) -> Fault:
    numbers = tuple(plate.number for plate in plates)
    worst = max(plates, key=lambda plate: plate.misfit().total)
    before, after = worst.misfit(), worst.misfit(cause.correction)
    measured = []
    if not before.points_up:
        measured.append("The force does not point up.")
    elif before.off_the_sole > _MOST_OFF_THE_SOLE_MM:
        measured.append(f"The plate is loaded where no foot is, {before.off_the_sole:.0f} mm outside the sole.")
    if before.points_up and before.miss:
        measured.append(f"The force's line misses the pelvis by {before.miss:.0f} mm RMS.")
    mended = f" and misses the pelvis by {after.miss:.0f} mm" if after.miss and worst.trial.is_gait else ""
    measured.append(f"Once corrected, it acts under the foot{mended}.")
    evidence = " ".join([cause.clause.format(plates=plates_named(numbers)) + ".", *measured])
    advice = "Check the plate's corners, origin and channels in the capture software."
    if worst.supports[0].plate.corners is None:
        advice = "Check the axes and signs with which the force file was written."
    return Fault(cause.code, worst.trial, numbers, evidence, advice, cause.title, cause.correction, is_of_every_plate)


def _unexplained(plates: Sequence[_Judged]) -> Iterator[Fault]:
    """Misfits that no correction cures. A shift is not offered, since the feet cannot place a plate to within 20 mm."""
    if sideways := [plate for plate in plates if not plate.misfit().points_up]:
        numbers = tuple(plate.number for plate in sideways)
        evidence = f"The force of {plates_named(numbers)} has the wrong sign or direction: it does not point up."
        advice = "Check the plate's corners and channels, or the axes of the force file."
        yield Fault("force_direction", sideways[0].trial, numbers, evidence, advice)
    plates = [plate for plate in plates if plate not in sideways]

    if astray := [plate for plate in plates if plate.misfit().off_the_sole > _MOST_OFF_THE_SOLE_MM]:
        numbers = tuple(plate.number for plate in astray)
        worst = max(astray, key=lambda plate: plate.misfit().off_the_sole)
        evidence = (
            f"Plate {worst.number + 1} is loaded where no foot is. Its load begins and ends with the "
            f"{worst.supports[0].side} stance from {worst.supports[0].stance.start_s:.2f} s, but its centre of "
            f"pressure lies at least {worst.misfit().off_the_sole:.0f} mm outside the sole."
        )
        advice = (
            f"Check the corners and the origin of {plates_named(numbers)}, and that the cameras were calibrated to "
            "them. Once you have measured the error, shift_mm under mend moves a plate."
        )
        yield Fault("plate_position", worst.trial, numbers, evidence, advice)

    if askew := [plate for plate in plates if plate not in astray and _points_past_the_body(plate)]:
        numbers = tuple(plate.number for plate in askew)
        evidence = (
            f"The force of {plates_named(numbers)} has the wrong direction: its line misses the pelvis by "
            f"{max(plate.misfit().miss for plate in askew):.0f} mm RMS, where 30 to 90 mm is usual."
        )
        advice = "Unless the person pushes or pulls something, check the plate's axes, slope and calibration."
        yield Fault("force_direction", askew[0].trial, numbers, evidence, advice)


def _points_past_the_body(plate: _Judged) -> bool:
    """Only a foot that carries the whole weight must push towards the centre of mass."""
    trial = plate.trial
    peak_n = np.median([(support.plate.force @ trial.up).max() for support in plate.supports])
    is_unaided = peak_n > _UNAIDED_WEIGHTS * trial.weight_n
    return bool(is_unaided and plate.misfit().miss > _MOST_MISS_MM.get(trial.activity, np.inf))


def _pointing_down(trial: ForceTrial) -> Iterator[Fault]:
    """Where no stance can be set beside a plate, the sign alone can still be judged."""
    numbers = tuple(sorted({contact.number for contact in trial.contacts if contact.up @ trial.up < -0.7}))
    stepped_on = [n for n in numbers if np.nanstd(trial.plates[n].force @ trial.up) > 20]  # and not a mere offset
    if stepped_on:
        evidence = _ON_THE_PLATE.clause.format(plates=plates_named(stepped_on)) + ". They point down."
        cause, advice = _ON_THE_PLATE, "Check the signs with which the file was written."
        yield Fault(cause.code, trial, tuple(stepped_on), evidence, advice, cause.title, cause.correction)
