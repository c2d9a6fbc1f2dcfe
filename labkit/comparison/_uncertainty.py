"""A mean with its independent sources of error, and the 95% band of a difference of two."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from labkit._types import Array
from labkit.movement.cycles import mean_and_sd

Source = Literal["joints", "cycles", "people", "reference"]
_MOST_RUNS = 5


@dataclass(frozen=True, eq=False)
class Error:
    """One source of error, whose covariance between the points is ``rows.T @ rows``."""

    source: Source
    rows: Array
    """(rows, points), with no NaN"""
    freedom: Array | float = np.inf
    """The degrees of freedom of its variance, at each point or for all. Infinite if it comes from no sample"""

    @property
    def variance(self) -> Array:
        return np.sum(self.rows**2, axis=0)


@dataclass(frozen=True, eq=False)
class Uncertain:
    """A curve (101,) or a value (1,), with independent errors."""

    mean: Array
    errors: Sequence[Error]

    def __sub__(self, other: "Uncertain") -> "Uncertain":
        return Uncertain(self.mean - other.mean, [*self.errors, *other.errors])

    def plus_error(self, error: Error) -> "Uncertain":
        return replace(self, errors=[*self.errors, error])

    def half_width(self, level: float = 0.95) -> Array:
        """t · √Σv at each point, where the errors have the variances v."""
        variances = [error.variance for error in self.errors]
        freedoms = [error.freedom for error in self.errors]
        return t_quantile(variances, freedoms, level) * np.sqrt(np.sum(variances, axis=0))


def t_quantile(variances: Sequence[Array], freedoms: Sequence[Array | float], level: float = 0.95) -> Array:
    """Student's two-sided t for a sum of variances v, with Welch and Satterthwaite's (Σv)² / Σ(v²/ν) as its freedom."""
    from scipy.special import stdtrit

    total = np.sum(variances, axis=0)
    doubt = np.sum([variance**2 / freedom for variance, freedom in zip(variances, freedoms, strict=True)], axis=0)
    freedom = np.divide(total**2, doubt, out=np.full(np.shape(total), 1e9), where=doubt > 1e-9 * total**2)
    return stdtrit(freedom, (1 + level) / 2)


def error_of_mean(source: Source, samples: Array) -> Error:
    """The standard error s / √n of the mean of samples (samples, points). It is zero where n is less than 2."""
    count = np.isfinite(samples).sum(axis=0)
    deviations = np.nan_to_num(samples - mean_and_sd(samples)[0])
    freedom = np.maximum(count - 1, 1).astype(float)
    return Error(source, deviations / np.sqrt(np.maximum(count, 1) * freedom), freedom)


def error_of_cycles(cycles: Array, usual_sd: float) -> Error:
    """The standard error of the mean of cycles (cycles, points).

    A person drifts within a trial and differs between trials, so cycles that follow each other are not independent.
    More than five are therefore averaged in five runs. With fewer than four, the variance s² at one point is too
    noisy, and is moderated by its mean over the cycle, m², and by the `usual_sd` u:

    | Cycles | Variance | Degrees of freedom |
    |---|---|---|
    | 1 | u² | Infinite |
    | 2 | (s² + m² + u²) / 3 | 3, or 2 for a single value |
    | 3 | (s² + m²) / 2 | 3, or 2 for a single value |
    """
    known = cycles[np.isfinite(cycles).any(axis=1)]
    if len(known) > _MOST_RUNS:
        known = np.array([mean_and_sd(run)[0] for run in np.array_split(known, _MOST_RUNS)])
    spread = error_of_mean("cycles", known)
    count = np.isfinite(known).sum(axis=0)
    over_the_cycle = np.mean((count * spread.variance)[count > 1]) if (count > 1).any() else 0.0

    cases = [count < 2, count == 2, count == 3]
    own_share = np.select(cases, [0, 1 / 3, 1 / 2], 1)
    borrowed = np.select(cases, [usual_sd**2, (over_the_cycle + usual_sd**2) / 3, over_the_cycle / 2], 0)
    moderated = 3 if len(count) > 1 else 2
    freedom = np.select(cases, [np.inf, moderated, moderated], spread.freedom)
    rows = np.vstack([np.sqrt(borrowed / np.maximum(count, 1)), np.sqrt(own_share) * spread.rows])
    return Error("cycles", rows, freedom)


def mean_of_people(people: Array) -> Uncertain:
    """The mean of people (people, points). It is NaN where fewer than two are known, since nothing gives its error."""
    mean, sd = mean_and_sd(people)
    return Uncertain(np.where(np.isfinite(sd), mean, np.nan), [error_of_mean("people", people)])


def difference_of_groups(first: Mapping[str, Array], second: Mapping[str, Array]) -> Uncertain:
    """The first group's mean minus the second's, from each person's own.

    A person in both groups moves both means, so their two deviations are subtracted before they are squared. With the
    same people this is the paired t interval, and with different people it is Welch's.
    """
    people = list(dict.fromkeys([*first, *second]))
    absent = np.full_like(next(iter(first.values())), np.nan)
    one = mean_of_people(np.array([first.get(person, absent) for person in people]))
    other = mean_of_people(np.array([second.get(person, absent) for person in people]))
    if not first.keys() & second.keys():
        return one - other
    rows = one.errors[0].rows - other.errors[0].rows
    freedom = np.minimum(one.errors[0].freedom, other.errors[0].freedom)
    return Uncertain(one.mean - other.mean, [Error("people", rows, freedom)])
