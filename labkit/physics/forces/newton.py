"""Newton's second law along the vertical, with the pelvis in place of the centre of mass.

While the plates carry all of the body, ∫F dt = m (g t + v - v₀). That weighs the person, and it holds only if the
forces and the markers are on one clock.
"""

from functools import cached_property

import numpy as np

from labkit._types import Array
from labkit.movement.contacts import Contact
from labkit.movement.inverse_dynamics import GRAVITY_M_S2
from labkit.physics.forces.trial import ForceTrial

_DOUBLE_SUPPORT_SHARE = 0.25
"""Of a stance of walking, at each end"""
_FLIGHT_S = 0.06
_LAG_STEP_S = 0.002
_FEWEST_FRAMES = 6
_MOST_FRAMES = 300
_LEAST_EXPLAINED = 0.8


class VerticalBalance:
    """The impulse of all plates, and the pelvis's vertical velocity, through one trial."""

    def __init__(self, trial: ForceTrial) -> None:
        self._trial = trial
        self._has_double_support = trial.activity in ("walking", "stairs")

    def mass_kg(self, contact: Contact) -> float:
        """m = ∫F dt / (g t + v - v₀), over the single support of a walk or the whole of another contact; or NaN."""
        time_s, velocity = self._pelvis_during(contact, delay_s=0.0, flight_s=0.0)
        if len(time_s) < _FEWEST_FRAMES:
            return np.nan
        first, last = self._impulse(time_s[[0, -1]])
        return float((last - first) / (GRAVITY_M_S2 * np.ptp(time_s) + velocity[-1] - velocity[0]))

    def delay_s(self, contact: Contact, near_s: float, within_s: float) -> float:
        """The lag of the forces at which their impulse best explains the pelvis's velocity; NaN if none does well.

        The mass and the first velocity are free, so a straight line in time is taken off both before they are compared.
        """
        time_s, velocity = self._pelvis_during(contact, near_s, _FLIGHT_S)
        if len(time_s) < _FEWEST_FRAMES:
            return np.nan
        lags_s = near_s + np.arange(-within_s, within_s, _LAG_STEP_S)
        line, _ = np.linalg.qr(np.column_stack([np.ones_like(time_s), time_s - time_s.mean()]))
        impulses = self._impulse(time_s + lags_s[:, None])
        impulses -= impulses @ line @ line.T
        velocity = velocity - velocity @ line @ line.T
        correlation = impulses @ velocity / (np.linalg.norm(impulses, axis=1) * np.linalg.norm(velocity) + 1e-12)
        best = int(correlation.argmax())
        is_a_peak = 0 < best < len(lags_s) - 1
        return float(lags_s[best]) if is_a_peak and correlation[best] > np.sqrt(_LEAST_EXPLAINED) else np.nan

    def _pelvis_during(self, contact: Contact, delay_s: float, flight_s: float) -> tuple[Array, Array]:
        margin_s = -_DOUBLE_SUPPORT_SHARE * (contact.end_s - contact.start_s) if self._has_double_support else flight_s
        ends_s = np.array([contact.start_s - margin_s, contact.end_s + margin_s]) - delay_s
        frames = np.arange(*np.searchsorted(self._trial.time_s, ends_s))
        frames = frames[np.isfinite(self._velocity[frames])][:: len(frames) // _MOST_FRAMES + 1]
        return self._trial.time_s[frames], self._velocity[frames]

    def _impulse(self, time_s: Array) -> Array:
        """In N·s."""
        return np.sum([np.interp(time_s, own_s, impulse) for own_s, impulse in self._impulses], axis=0)

    @cached_property
    def _impulses(self) -> list[tuple[Array, Array]]:
        """Each loaded plate's times and its impulse, by the trapezoidal rule."""
        impulses = []
        for number, plate in self._trial.zeroed.items():
            force = np.nan_to_num(plate.force @ self._trial.directions[number])
            if len(force) > 1:
                impulses.append((plate.time_s, (np.cumsum(force) - force / 2) / plate.rate))
        return impulses

    @cached_property
    def _velocity(self) -> Array:
        """In m/s."""
        trial = self._trial
        if trial.pelvis is None or len(trial.time_s) < 2:
            return np.full(len(trial.time_s), np.nan)
        return np.gradient(trial.pelvis @ trial.up / 1000, trial.time_s[1] - trial.time_s[0])
