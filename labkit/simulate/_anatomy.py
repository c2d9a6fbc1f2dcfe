"""One leg's true joints, how far its landmarks stand off them, and how both vary among people."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from labkit._types import Array


def _varies(mean: float, sd: float) -> Any:
    """A field whose default is the population's mean."""
    return field(default=mean, metadata={"sd": sd})


@dataclass(frozen=True)
class LegAnatomy:
    """What sets one leg apart from another, in mm and degrees. The defaults are the population's means.

    The same numbers on the left give the mirror image of the right. `LegAnatomy.spread()` has each one's SD.

    Parameters
    ----------
    hip_forward, hip_up, hip_lateral : float
        The true hip centre less that of Harrington et al. (2007), in the pelvis's axes. Their means and SDs are
        those of 19 hips in CT.
    knee_axis_tilt, knee_axis_turn : float
        How far the flexion axis's lateral end lies down, and back, from the person's right-left line.
    screw_home : float
        How far the tibia turns inward by itself as the knee leaves full extension.
    epicondyles_forward, epicondyles_up : float
        The epicondyles' middle less the true knee centre.
    epicondyles_tilt, epicondyles_turn : float
        How far the lateral end of their line lies down, and back, from the flexion axis.
    toe_out : float
        How far the foot points outward while standing.
    subtalar_inclination, subtalar_deviation, talocrural_inclination, talocrural_deviation : float
        The ankle's axes in the foot's frame, as in van den Bogert et al. (1994), with the spread of Inman (1976).
    axis_gap, subtalar_lateral : float
        How far the subtalar axis passes below the talocrural one, and lateral to the ankle centre.
    malleoli_forward, malleoli_up, malleoli_tilt, malleoli_turn : float
        The malleoli against the talocrural axis, as the epicondyles are against the knee's.

    Examples
    --------
    >>> from labkit.simulate import LegAnatomy
    >>> LegAnatomy().subtalar_deviation, LegAnatomy.spread()["subtalar_deviation"]
    (23.0, 11.0)
    """

    hip_forward: float = _varies(4.5, 5.5)
    hip_up: float = _varies(1.7, 7.7)
    hip_lateral: float = _varies(2.2, 7.0)
    knee_axis_tilt: float = _varies(-3.0, 2.0)
    knee_axis_turn: float = _varies(0.0, 6.0)
    screw_home: float = _varies(12.0, 4.0)
    epicondyles_forward: float = _varies(0.0, 19.0)
    epicondyles_up: float = _varies(0.0, 12.0)
    epicondyles_tilt: float = _varies(0.0, 6.0)
    epicondyles_turn: float = _varies(0.0, 7.0)
    toe_out: float = _varies(7.0, 5.0)
    subtalar_inclination: float = _varies(42.0, 9.0)
    subtalar_deviation: float = _varies(23.0, 11.0)
    talocrural_inclination: float = _varies(8.0, 4.0)
    talocrural_deviation: float = _varies(6.0, 7.0)
    axis_gap: float = _varies(12.0, 5.0)
    subtalar_lateral: float = _varies(0.0, 5.0)
    malleoli_forward: float = _varies(-5.0, 3.0)
    malleoli_up: float = _varies(17.0, 3.0)
    malleoli_tilt: float = _varies(0.0, 10.0)
    malleoli_turn: float = _varies(0.0, 10.0)

    @classmethod
    def spread(cls) -> dict[str, float]:
        """The population's SD of each number, by name."""
        return {each.name: each.metadata["sd"] for each in fields(cls)}

    @classmethod
    def _at(cls, sds_from_mean: Array) -> "LegAnatomy":
        """The leg whose numbers each lie that many SDs from the mean."""
        mean, offsets = cls(), zip(cls.spread().items(), sds_from_mean.tolist(), strict=True)
        return cls(**{name: getattr(mean, name) + sd * z for (name, sd), z in offsets})

    def _scaled(self, factor: float) -> "LegAnatomy":
        """The same angles, with every length that many times as long."""
        lengths = [name for name in self.spread() if name.endswith(("_forward", "_up", "_lateral", "_gap"))]
        return replace(self, **{name: factor * getattr(self, name) for name in lengths})


def lateral_axis(tilt_deg: float, turn_deg: float) -> Array:
    """The unit vector (lateral, forward, up) whose lateral end lies down and back by those projected angles."""
    down, back = np.tan(np.radians([tilt_deg, turn_deg]))
    return np.array([1, -back, -down]) / np.sqrt(1 + back**2 + down**2)
