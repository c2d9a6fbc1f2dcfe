"""One stance on one plate: where its ground reaction force acts, and where it points."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from labkit._types import Array, Side
from labkit.movement.contacts import Contact
from labkit.movement.events import Footfalls, Stance
from labkit.movement.inverse_dynamics import along
from labkit.physics.plate_corrections import Correction, corrected
from labkit.poses.transforms import unit
from labkit.recordings import Plate
from labkit.recordings.wiring import plate_axes

MARKER_ABOVE_SOLE_MM = 30.0
_FIRM_SHARE = 0.4
"""Of a contact's peak. Under a smaller load the centre of pressure and the force's direction are unsteady."""
_MOST_FRAMES = 60
_BEHIND_THE_HEEL_MM = 10.0
_BEYOND_THE_TOE_MM = (5.0, 70.0)
"""For a marker on the tip of the toe, and for one on a metatarsal head"""
_LONG_FOOT_MM = 305.0
_HALF_WIDTH_MM = 60.0
_HEEL_IS_UP = (0.4, 0.6)
"""After a flat landing, and after one that is pitched already, as in a heeled shoe"""
_TOES_ARE_UP = 0.2
"""All are sines of the foot's pitch."""
_SHORTEST_WALKED_STANCE_S = 0.45


@dataclass(frozen=True, eq=False)
class Support:
    """The frames of a stance in which a plate carries it firmly."""

    side: Side
    stance: Stance
    contact: Contact
    plate: Plate
    """With one sample for each of these frames"""
    heel: Array
    """(frames, 3) in mm, like `toe` and `pelvis`"""
    toe: Array
    pelvis: Array
    """NaN where it is unknown"""
    up: Array

    def with_correction(self, correction: Correction) -> "Support":
        return replace(self, plate=corrected(self.plate, **correction))

    @cached_property
    def points_up(self) -> bool:
        return bool(unit(self.plate.force.mean(axis=0)) @ self.up > 0.7)

    @cached_property
    def centre_of_pressure(self) -> Array:
        """(frames, 3), at the height of the sole, which on stairs or a box is not that of the plate."""
        plate = self.plate
        sole_mm = np.minimum(self.heel @ self.up, self.toe @ self.up) - MARKER_ABOVE_SOLE_MM
        on_sole = plate.point + np.outer(sole_mm - plate.point @ self.up, self.up)
        vertical = plate.force @ self.up
        vertical = np.where(np.abs(vertical) < 1, 1, vertical)
        return on_sole + np.cross(self.up, plate.moment_about(on_sole)) / vertical[:, None]

    @cached_property
    def distance_mm(self) -> float:
        """The usual level distance of the centre of pressure from the middle of the foot."""
        from_middle = self._level(self.centre_of_pressure - (self.heel + self.toe) / 2)
        return float(np.median(np.linalg.norm(from_middle, axis=1)))

    @cached_property
    def off_the_sole_mm(self) -> float:
        """How far the centre of pressure lies outside a generous outline of the sole, in the worst frames."""
        ahead, aside, span = self._on_the_foot
        length = np.linalg.norm(self.toe - self.heel, axis=1)
        pitch = (self.toe - self.heel) @ self.up / length
        is_heel_up = pitch < np.clip(pitch[0] - _HEEL_IS_UP[0], -_HEEL_IS_UP[1], -_HEEL_IS_UP[0])
        rear = np.where(is_heel_up, 0.3 * span, -_BEHIND_THE_HEEL_MM)
        front = span + np.clip(_LONG_FOOT_MM - length, *_BEYOND_THE_TOE_MM)
        lengthwise = ahead - np.clip(ahead, rear, front)
        sideways = aside - np.clip(aside, -_HALF_WIDTH_MM, _HALF_WIDTH_MM)
        outside_mm = np.sort(np.hypot(lengthwise, sideways))[int(0.95 * len(ahead))]
        is_walked = self.stance.end_s - self.stance.start_s > _SHORTEST_WALKED_STANCE_S
        if is_walked and pitch[0] > _TOES_ARE_UP + max(np.median(pitch), 0):  # then only the heel is on the ground
            outside_mm = max(outside_mm, ahead[0] - 0.45 * span[0])
        return float(outside_mm)

    @property
    def has_heel_on_the_plate(self) -> bool:
        """If not, the plate's load begins later than the stance. A force file's plates have no edges."""
        return self.plate.corners is None or is_within(
            self.heel[:1], self.plate.corners, margin_mm=-_BEHIND_THE_HEEL_MM
        )

    @property
    def begins_on_the_heel(self) -> bool:
        ahead, _, span = self._on_the_foot
        return bool(ahead[0] < 0.5 * span[0])

    @cached_property
    def misses(self) -> Array:
        """From the pelvis to the force's line at the same height, (frames, 3) in mm, where the pelvis is seen.

        The line passes near the centre of mass, because the body's angular momentum changes little.
        """
        force, rise = self.plate.force, (self.pelvis - self.centre_of_pressure) @ self.up
        vertical = np.maximum(np.abs(force @ self.up), 1) * np.sign(force @ self.up + 1e-9)
        misses = self.centre_of_pressure + force * (rise / vertical)[:, None] - self.pelvis
        return misses[np.isfinite(rise)]

    @cached_property
    def miss_mm(self) -> float:
        """The RMS of `misses`; 0 without a pelvis."""
        return float(np.sqrt(np.mean(np.sum(self.misses**2, axis=1)))) if len(self.misses) else 0.0

    @property
    def leans_to_the_pelvis(self) -> bool:
        """Whether the force does so along each axis, so that reversing one could only make it miss by more."""
        to_pelvis = self.pelvis - self.centre_of_pressure
        return bool((np.nansum(to_pelvis * self.plate.force, axis=0) >= 0).all())

    @cached_property
    def scatter_mm(self) -> float:
        """The RMS of `misses` about their mean, which neither a shifted plate nor a leaning trunk changes."""
        return float(np.linalg.norm(self.misses.std(axis=0))) if len(self.misses) else 0.0

    @cached_property
    def _on_the_foot(self) -> tuple[Array, Array, Array]:
        """From above: the centre of pressure ahead of the heel and beside the foot's line, and the toe ahead of it."""
        to_toe = self._level(self.toe - self.heel)
        forward, from_heel = unit(to_toe), self.centre_of_pressure - self.heel
        return along(from_heel, forward), along(from_heel, np.cross(forward, self.up)), along(to_toe, forward)

    def _level(self, vectors: Array) -> Array:
        return vectors - np.outer(vectors @ self.up, self.up)


def is_within(points: Array, corners: Array, margin_mm: float) -> bool:
    """Whether points (n, 3), seen from above, all lie this far inside a plate's outline."""
    axes, middle = plate_axes(corners)[:, :2], corners.mean(axis=0)
    half_size = np.abs((corners - middle) @ axes).min(axis=0)
    return bool((np.abs((points - middle) @ axes) < half_size - margin_mm).all())


def support_of(
    side: Side,
    stance: Stance,
    contact: Contact,
    plate: Plate,
    delay_s: float,
    time_s: Array,
    foot: Footfalls,
    pelvis: Array | None,
    up: Array,
) -> Support | None:
    """A stance on the plate of a contact that lags it by `delay_s`; None if the foot is hardly seen."""
    frames = np.arange(*np.searchsorted(time_s, [contact.start_s - delay_s, contact.end_s - delay_s]))
    frames = frames[np.isfinite(foot.seen[frames, :, 0]).all(axis=1)]
    samples = np.searchsorted(plate.time_s, time_s[frames] + delay_s - 0.5 / plate.rate)
    samples = np.minimum(samples, len(plate.time_s) - 1)
    is_firm = plate.force[samples] @ contact.up > _FIRM_SHARE * (contact.load[:, :3] @ contact.up).max()
    kept = np.flatnonzero(is_firm)[:: int(is_firm.sum()) // _MOST_FRAMES + 1]
    if len(kept) < 4:
        return None
    frames, samples = frames[kept], samples[kept]
    sampled = replace(
        plate,
        time_s=time_s[frames],
        force=plate.force[samples],
        moment=plate.moment[samples],
        point=plate.point[samples],
    )
    middle = np.full((len(frames), 3), np.nan) if pelvis is None else pelvis[frames]
    return Support(side, stance, contact, sampled, foot.seen[frames, 0], foot.seen[frames, 1], middle, up)
