"""Q (eq. 19) and its derivatives, for many parameter vectors at once.

Take the joint angles from the measured rotation R (eqs. 16, 17). The model's rotation is then R turned about the
common normal n of the two axes, by the angle δ that brings the angle between them to its model value. With a and b
the hinge points and d the gap, a foot point m is predicted at

    a + d n + Rot(n, δ) R (m - b).

Because R is the least-squares rotation of the same markers, a frame's share of Q splits exactly into three:

    N |error of the centroid|²  +  4 sin²(δ/2) nᵀKn  +  the rigid-body residual,

where K is the markers' inertia tensor. So a frame gives four residuals however many markers the foot has.
"""

import numpy as np

from labkit._types import Array, Progress
from labkit.engine.solver import NormalEquations, Problem, Solutions, damped_step, minimise
from labkit.methods.ankle.coordinates import ANGLE_COUNT, Coordinates
from labkit.poses.components import cross, dot
from labkit.poses.transforms import transform_points

_FRAME_EVALUATIONS_PER_BATCH = 3600  # keeps the work arrays in the processor's cache
_COMPLEX_STEP = 1e-20


class Objective:
    """Q for foot markers measured in the shank's frame."""

    def __init__(self, shank_from_foot: Array, reference: Array, measured: Array) -> None:
        """The poses are the least-squares ones of `reference` (markers, 3) in `measured` (frames, markers, 3)."""
        seen = np.isfinite(measured[..., :1])
        counts = seen.sum(axis=(1, 2))
        rigid = np.where(seen, transform_points(shank_from_foot, reference), 0.0)
        measured = np.where(seen, measured, 0.0)
        centre = measured.sum(axis=1) / counts[:, None]
        moments = ((measured - centre[:, None]) * seen).swapaxes(1, 2) @ (rigid - centre[:, None])
        inertia = np.einsum("fii->f", moments)[:, None, None] * np.eye(3) - moments

        self._coordinates_measured = 3 * int(counts.sum())
        self._floor = float(np.sum((rigid - measured) ** 2))
        self._weight = np.sqrt(counts)
        # Components come first from here on: vectors are (3, problems, frames).
        self._rotation = np.ascontiguousarray(shank_from_foot[:, :3, :3].transpose(1, 2, 0))
        self._inertia = np.ascontiguousarray(inertia.transpose(1, 2, 0))
        self._centre = np.ascontiguousarray(centre.T[:, None])
        self._from_origin = self._centre - shank_from_foot[:, :3, 3].T[:, None]

    def fit_error_mm(self, q: Array) -> Array:
        """Eq. 20."""
        return np.sqrt(q / self._coordinates_measured)

    def problem(self, coordinates: Coordinates) -> Problem:
        """Q for the solver. The joint angles follow from the poses, so it has no coordinates to move."""
        size = max(_FRAME_EVALUATIONS_PER_BATCH // len(self._weight), 1)
        work = np.zeros((size, 13, 4, len(self._weight)))

        def normal_equations(vectors: Array, *_: object) -> NormalEquations:
            products = np.empty((len(vectors), 13, 13))
            for part in (slice(start, start + size) for start in range(0, len(vectors), size)):
                with np.errstate(divide="ignore", invalid="ignore"):  # parallel axes give NaN, which the solver rejects
                    rows = self._linearise(coordinates, vectors[part], work)
                    np.matmul(rows, rows.swapaxes(1, 2), out=products[part])
            products[:, 12, 12] += self._floor
            return NormalEquations.of(products)

        return normal_equations

    def settled(self, coordinates: Coordinates, starts: Array) -> Array:
        """The starts (problems, 12), with the twist and the lengths fitted to their two directions."""
        starts = starts.copy()
        if coordinates.free[4]:
            talocrural, subtalar = coordinates.axes(starts)
            starts[:, 4] = np.degrees(np.arcsin(np.clip(np.sum(talocrural * subtalar, axis=1), -1, 1)))
        lengths = coordinates.free & (np.arange(12) >= ANGLE_COUNT)  # they enter linearly, so one step solves for them
        equations = self.problem(coordinates)(starts, np.empty(0), np.arange(len(starts)))
        return starts + damped_step(equations, lengths, np.full(len(starts), 1e-8))[0]

    def solve(self, coordinates: Coordinates, starts: Array, progress: Progress | None = None) -> Solutions:
        """Minimise Q from each start."""
        starts = self.settled(coordinates, starts)
        return minimise(self.problem(coordinates), starts, coordinates.free, tolerance=1e-12, progress=progress)

    def by_frame(self, coordinates: Coordinates, vector: Array) -> Array:
        """For one vector, each frame's twelve derivatives and then its residuals, shape (frames, 4, 13)."""
        work = np.zeros((1, 13, 4, len(self._weight)))
        return self._linearise(coordinates, vector[None], work).reshape(13, 4, -1).T

    def _linearise(self, coordinates: Coordinates, vectors: Array, work: Array) -> Array:
        """The Jacobian's twelve columns and then the residuals, shape (problems, 13, 4 * frames), within `work`.

        The centroid's error is resolved along u (the talocrural axis), n, and e, which completes the triad.
        """
        stepped = vectors[:, None] + 1j * _COMPLEX_STEP * np.eye(12)[:4]
        talocrural, subtalar = coordinates.axes(stepped)
        u = talocrural[:, 0].real.T[..., None]
        w = subtalar[:, 0].real @ self._rotation
        sin_gamma = dot(u, w)
        cos_gamma = np.sqrt(1 - sin_gamma**2)
        e = (w - sin_gamma * u) / cos_gamma
        n = cross(e, u)
        delta = np.radians(vectors[:, 4:5]) - np.arcsin(sin_gamma)
        sin, cos = np.sin(delta), np.cos(delta)
        gap = vectors[:, 11:]

        arm = self._from_origin - vectors[:, 8:11] @ self._rotation
        arm_e, arm_u, arm_n = dot(arm, e), dot(arm, u), dot(arm, n)
        turned_e, turned_u = cos * arm_e - sin * arm_u, sin * arm_e + cos * arm_u
        offset = vectors[:, 5:8].T[..., None] - self._centre
        k_n = np.einsum("ijf,jpf->ipf", self._inertia, n)
        radius = np.sqrt(dot(k_n, n))
        chord = 2 * np.sin(delta / 2)

        rows = work[: len(vectors)]
        columns = rows.transpose(1, 2, 0, 3)
        columns[12] = (
            dot(offset, e) + turned_e,
            dot(offset, u) + turned_u,
            dot(offset, n) + arm_n + gap,
            chord * radius,
        )

        # How the residuals change with δ, and when n tips toward u or toward e.
        columns[4] = -turned_u, turned_e, np.zeros_like(delta), np.cos(delta / 2) * radius
        along, across = gap + (1 - cos) * arm_n, sin * arm_n
        tip_u = np.stack([across, along, (1 - cos) * arm_u - sin * arm_e, chord * dot(k_n, u) / radius])
        tip_e = np.stack([along, -across, (1 - cos) * arm_e + sin * arm_u, chord * dot(k_n, e) / radius])
        by_talocrural_n = tip_e * (sin_gamma / cos_gamma) - tip_u
        for index in (0, 1):
            du = (talocrural[:, index].imag / _COMPLEX_STEP).T[..., None]
            columns[index] = dot(du, n) * by_talocrural_n - dot(du, e) * columns[4]
        for index in (2, 3):
            dw = (subtalar[:, index].imag / _COMPLEX_STEP) @ self._rotation
            columns[index] = -(dot(dw, n) * tip_e + dot(dw, u) * columns[4]) / cos_gamma

        for row, (axis, unturned) in enumerate([(e, cos * e - sin * u), (u, sin * e + cos * u), (n, n)]):
            columns[5:8, row] = axis
            columns[8:11, row] = -np.einsum("ijf,ipf->jpf", self._rotation, unturned)
        columns[11, 2] = 1
        columns[4] *= np.pi / 180
        rows[:, :, :3] *= self._weight
        return rows.reshape(len(vectors), 13, -1)
