"""The maximum a posteriori (MAP) estimate: the data and a prior, each weighted by its covariance."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from labkit._types import Array, Mask, Progress
from labkit.engine.uncertainty import Sandwich, scaled_inverse

UNUSUAL_SHARE, UNUSUAL_SPREAD = 0.1, 2.5
"""Heavy tails: one joint in ten is taken to come from a population that is this many times as wide."""
_MOST_ROUNDS = 30
_FULL_STEPS = 6
_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Prior:
    deviations: Callable[[Array], Array]
    """From parameters (..., p) to how many SDs each of its terms lies from its mean. They count as independent."""
    joints: Mapping[str, Mask] = field(default_factory=dict)
    """The deviations that are all wider if that joint is an unusual one"""

    def slopes(self, at: Array) -> Array:
        """The derivatives (terms, p) of the deviations, by central differences that are all taken in one call."""
        steps = _STEP * np.eye(len(at))
        above, below = self.deviations(np.stack([at + steps, at - steps]))
        return (above - below).T / (2 * _STEP)


@dataclass(frozen=True, eq=False)
class Posterior:
    parameters: Array
    covariance: Array
    conflict: float
    """The squared Mahalanobis distance between the data and the prior of ordinary joints"""
    unusual: Mapping[str, float]
    """The probability that each joint is an unusual one"""


def combine(at: Array, data: Sandwich | None, prior: Prior) -> Posterior:
    """The posterior's mean and covariance, with any data and the prior both linearised `at` those parameters.

    It is a mixture over which joints are unusual. Each case is linear least squares, and counts by its evidence.
    """
    design, observed = data.whitened() if data else (np.empty((0, len(at))), np.empty(0))
    slopes, deviations = prior.slopes(at), prior.deviations(at)
    cases = np.array(list(itertools.product([False, True], repeat=len(prior.joints))), dtype=bool)
    changes, covariances, misfits, log_weights = [], [], [], []
    for case in cases:
        spread = np.ones(len(deviations))
        for rows in itertools.compress(prior.joints.values(), case):
            spread[rows] = UNUSUAL_SPREAD
        matrix, target = np.vstack([design, slopes / spread[:, None]]), np.hstack([observed, -deviations / spread])
        covariances.append(scaled_inverse(matrix.T @ matrix))
        changes.append(covariances[-1] @ (target @ matrix))
        misfits.append(np.sum((matrix @ changes[-1] - target) ** 2))
        log_weight = np.log(np.where(case, UNUSUAL_SHARE, 1 - UNUSUAL_SHARE)).sum()
        if data:
            log_weight += (np.linalg.slogdet(covariances[-1])[1] - misfits[-1]) / 2 - np.log(spread).sum()
        log_weights.append(log_weight)

    weights = np.exp(np.array(log_weights) - max(log_weights))
    weights /= weights.sum()
    change = weights @ changes if data else changes[0]
    apart = np.array(changes) - change
    covariance = np.tensordot(weights, covariances, axes=1) + (weights * apart.T) @ apart
    unusual = dict(zip(prior.joints, (weights @ cases).tolist(), strict=True))
    return Posterior(at + change, covariance, float(misfits[0]), unusual)


def map_estimate(
    linearise: Callable[[Array], tuple[Array, Sandwich]],
    start: Array,
    prior: Prior,
    settled: float,
    progress: Progress | None = None,
) -> tuple[Array, Sandwich, Posterior]:
    """Combine the data with the prior, again and again, until the estimate moves by under `settled` SD.

    The data's own optimum may lie where no limb does, and errors worked out there would mean little. So the data are
    linearised at the combined estimate. `linearise` may first fit what has no prior; it returns the parameters and the
    data's errors there. Returns the last of both, and the posterior.
    """
    for round_ in range(_MOST_ROUNDS):
        at, data = linearise(start)
        posterior = combine(at, data, prior)
        if np.abs(prior.deviations(posterior.parameters) - prior.deviations(at)).max(initial=0) < settled:
            break
        if progress:
            progress(1 - 0.6 ** (round_ + 1))
        start = at + (posterior.parameters - at) * (1.0 if round_ < _FULL_STEPS else 0.4)
    return at, data, posterior
