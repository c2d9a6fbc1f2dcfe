"""Intervals and confidence regions, with their verdicts and their sources."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from labkit._types import Array, Source

Verdict = Literal["determined", "weak", "undetermined"]
VERDICTS: tuple[Verdict, ...] = ("determined", "weak", "undetermined")

Cause = Literal["movement", "prior", "width"]
"""Why something is not determined: the movement cannot give it, the prior outweighs the data, or it is too wide."""

_DECISIVE_SHARES: dict[Source, float] = {"imaging": 1 / 2, "movement": 2 / 3, "landmarks": 2 / 3, "population": 0.8}
"""The share of the precision (1 / variance) above which one source alone is named."""

# The 95% points of the normal distribution in one, two and three dimensions, in standard deviations.
REACH = {1: 1.960, 2: 2.448, 3: 2.796}
_HALF_WIDTHS = {"deg": (5.0, 15.0), "mm": (10.0, 25.0)}
"""The widest 95% half-width that is determined, and that is weak."""
_WIDEST = {"deg": 90.0, "mm": 1000.0}
_PRIOR_SHARES = (0.5, 0.8)


def deciding_source(shares: Mapping[Source, float]) -> Source:
    """What mostly decided a value, given each source's share of its precision.

    Examples
    --------
    >>> deciding_source({"movement": 0.9, "landmarks": 0.1}), deciding_source({"movement": 0.5, "landmarks": 0.5})
    ('movement', 'combined')
    """
    for source, least in _DECISIVE_SHARES.items():
        if shares.get(source, 0.0) > least:
            return source
    return "combined"


def _half_width(variance: float, dimensions: int, unit: str) -> float:
    if not math.isfinite(variance):
        return _WIDEST[unit]
    return min(REACH[dimensions] * math.sqrt(max(variance, 0)), _WIDEST[unit])


def _judge(
    half_width: float, unit: str, prior_share: float, usable: bool, source: Source | None
) -> tuple[Verdict, Cause | None]:
    """The worst of the verdicts by movement, width and prior, and which of them it is."""
    if not usable:
        return "undetermined", "movement"
    by_width = sum(half_width > limit for limit in _HALF_WIDTHS[unit])
    by_prior = sum(prior_share > limit for limit in _PRIOR_SHARES)
    if source == "population":  # however little people differ, it was not measured in this one
        by_prior = max(by_prior, 1)
    if by_prior > by_width:
        return VERDICTS[by_prior], "prior"
    return VERDICTS[by_width], "width" if by_width else None


def firm_half_width(unit: str) -> float:
    """The widest 95% half-width, in 'deg' or 'mm', that counts as determined."""
    return _HALF_WIDTHS[unit][0]


@dataclass(frozen=True)
class Reason:
    """`why` a verdict is not "determined", and the `remedy`: the one thing to record or change."""

    why: str
    remedy: str


@dataclass(frozen=True)
class Estimate:
    """A number, with its 95% interval and verdict where it has them.

    Attributes
    ----------
    value : float
        In the unit that ends its name in `Result.values`. NaN if it cannot be measured.
    low, high : float or None
        The ends of the 95% interval. Diagnostics and fixed values have none.
    verdict : {"determined", "weak", "undetermined"} or None
        Determined is a half-width of at most 5° or 10 mm, and weak one of at most 15° or 25 mm.
    cause : {"movement", "prior", "width"} or None
        What kept it from being determined. `Result.reasons` puts that into words.
    source : {"movement", "landmarks", "population", "imaging", "combined"} or None
        What mostly decided it, in `leg` and `ankle`. A value from the "population" is a mean of other people, and
        says next to nothing about this one.
    failed_checks : tuple of str
        The codes of the warnings that put this value in doubt.

    Examples
    --------
    >>> from labkit.results import Estimate
    >>> Estimate(41.0, 39.0, 43.0, "determined").to_dict()
    {'value': 41.0, 'low': 39.0, 'high': 43.0, 'verdict': 'determined'}
    """

    value: float
    low: float | None = None
    high: float | None = None
    verdict: Verdict | None = None
    cause: Cause | None = field(default=None, compare=False, repr=False)
    source: Source | None = field(default=None, repr=False)
    failed_checks: tuple[str, ...] = field(default=(), repr=False)

    def with_failed_check(self, code: str) -> Self:
        """@private A copy that the warning with this code puts in doubt. It is undetermined, if it has a verdict."""
        verdict: Verdict | None = "undetermined" if self.verdict else None
        return replace(self, verdict=verdict, failed_checks=_with_code(self.failed_checks, code))

    def to_dict(self) -> dict[str, Any]:
        numbers = {"value": self.value, "low": self.low, "high": self.high}
        stored = {key: n if math.isfinite(n) else None for key, n in numbers.items() if n is not None}
        return stored | _judgement(self)


def estimate(
    value: float,
    variance: float,
    unit: str,
    *,
    prior_share: float = 0.0,
    usable: bool = True,
    source: Source | None = None,
) -> Estimate:
    """A value with its interval. If the movement is not `usable`, it is undetermined however narrow that is."""
    half = _half_width(float(variance), 1, unit)
    verdict, cause = _judge(half, unit, prior_share, usable, source)
    return Estimate(value, value - half, value + half, verdict, cause, source)


@dataclass(frozen=True, eq=False)
class Region:
    """Where a point or an axis's direction lies with 95% confidence: an ellipsoid or a cone.

    Examples
    --------
    >>> import numpy as np
    >>> from labkit.results import Region
    >>> centre = Region(np.diag([25.0, 4.0, 1.0]), is_axis=False, size=14.0, verdict="determined")
    >>> np.linalg.norm(centre.semi_axes(), axis=1).round(1)
    array([14. ,  5.6,  2.8])
    """

    covariance: Array
    """(3, 3) in the result's axes: of a point in mm², or of a direction's unit vector"""
    is_axis: bool
    size: float
    """The ellipsoid's longest radius in mm, or the cone's widest half-angle in degrees"""
    verdict: Verdict
    cause: Cause | None = field(default=None, repr=False)
    source: Source | None = None
    """What mostly decided the point or the axis; see `Estimate`"""
    failed_checks: tuple[str, ...] = field(default=(), repr=False)
    """The codes of the warnings that put it in doubt"""

    def with_failed_check(self, code: str) -> Self:
        """@private An undetermined copy, which the warning with this code puts in doubt."""
        return replace(self, verdict="undetermined", failed_checks=_with_code(self.failed_checks, code))

    def to_dict(self) -> dict[str, Any]:
        size = {"angle_deg" if self.is_axis else "radius_mm": self.size}
        return {**size, **_judgement(self), "covariance": self.covariance.tolist()}

    def semi_axes(self) -> Array:
        """The 95% ellipsoid's three semi-axes as rows, longest first. For an axis they are on the unit sphere."""
        variances, directions = np.linalg.eigh(self.covariance)
        lengths = REACH[2 if self.is_axis else 3] * np.sqrt(np.maximum(variances, 0))
        return (directions * np.minimum(lengths, np.pi / 2 if self.is_axis else _WIDEST["mm"])).T[::-1]


def region(
    covariance: Array, *, is_axis: bool, prior_share: float = 0.0, usable: bool = True, source: Source = "movement"
) -> Region:
    """The 95% ellipsoid of a point with that covariance (3, 3) in mm², or the cone of a unit vector."""
    finite = np.nan_to_num(covariance, nan=0.0, posinf=1e12, neginf=-1e12)
    largest = float(np.linalg.eigvalsh(finite)[-1]) if np.isfinite(covariance).all() else math.inf
    unit, variance = ("deg", largest * math.degrees(1) ** 2) if is_axis else ("mm", largest)
    # It is judged as a single value along its worst direction would be, so that it agrees with its coordinates.
    verdict, cause = _judge(_half_width(variance, 1, unit), unit, prior_share, usable, source)
    return Region(finite, is_axis, _half_width(variance, 2 if is_axis else 3, unit), verdict, cause, source)


def _with_code(codes: tuple[str, ...], code: str) -> tuple[str, ...]:
    return codes if code in codes else (*codes, code)


def _judgement(judged: Estimate | Region) -> dict[str, Any]:
    """The keys that an estimate and a region share in a result's JSON. Those that are empty are left out."""
    keys = {"verdict": judged.verdict, "source": judged.source, "failed_checks": list(judged.failed_checks)}
    return {key: content for key, content in keys.items() if content}
