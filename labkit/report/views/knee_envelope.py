"""The region of unidentifiability: Figs. 2.8 to 2.12 of Tesch (2014), and its 3D view."""

import numpy as np
from matplotlib.figure import Figure

from labkit._types import Array
from labkit.fits import KneeEnvelope
from labkit.methods.hip_knee.envelope import FLEXION_LIMITS, Contour
from labkit.poses.transforms import unit
from labkit.report.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, new_figure, tidy
from labkit.report.scene.clip import Clip, Layer, chained, seen_by

_CONTOURS: dict[Contour, str] = {"A": VERMILION, "B": BLUE, "C": GREEN, "D": PURPLE}
_FRACTIONS = np.linspace(0, 1, 30)


def unidentifiability(envelope: KneeEnvelope, flexion: float = -45.0) -> Figure:
    """How far the tibia's long axis can turn without changing the fit (Figs. 2.8-2.12)."""
    figure = new_figure(9.6, 5.4)
    width, margin, legend, one, stack, lengthwise = figure.subplots(2, 3).flat
    legend.axis("off")
    flexions = np.linspace(FLEXION_LIMITS[0], -1, 130)
    from_a, from_b = envelope.limit_axis("A", flexions), envelope.limit_axis("B", flexions)
    width.plot(flexions, _angle(from_a, -from_b), color=INK)
    tidy(width, "Flexion (°)", "Angle (°)", "2.8 Width of the region")
    margin.plot(flexions, _angle(from_a, from_b), color=GREY, label="Between the two limit axes")
    edges = envelope.contour("A", flexions), envelope.contour("B", flexions)
    margin.plot(flexions, _angle(*edges), color=INK, label="Between contours A and B")
    tidy(margin, "Flexion (°)", "Angle (°)", "2.11 Margin around the envelope")
    legend.legend(*margin.get_legend_handles_labels(), loc="upper left", frameon=False, fontsize=9)

    def across(at: float) -> Array:
        return envelope.between(envelope.limit_axis("A", at), -envelope.limit_axis("B", at), _FRACTIONS)

    paths = {
        one: (f"2.9 From A to B at {flexion:g}°", across(flexion)),
        stack: ("2.10 The same, -120° to -10°", np.concatenate([across(at) for at in range(-120, 0, 10)])),
        lengthwise: (
            "2.12 From C to D",
            envelope.between(envelope.limit_axis("C", 2), -envelope.limit_axis("D", -14), _FRACTIONS),
        ),
    }
    for axes, (title, path) in paths.items():
        axes.plot(*envelope.cardan_angles(path).T[::-1], ".", color=ORANGE, markersize=4)
        tidy(axes, "E_z (°)", "E_x (°)", title)
    return figure


def envelope_clip(envelope: KneeEnvelope, flexion: float) -> Clip:
    """A wrong long axis swinging from where its cap touches contour A to where the opposite cap touches B."""
    axes = envelope.between(envelope.limit_axis("A", flexion), -envelope.limit_axis("B", flexion), _FRACTIONS)
    circles = chained(np.array([envelope.limit_circle(axis) for axis in axes]))
    flexions = np.linspace(*FLEXION_LIMITS, 55)
    spans = {
        name: np.linspace(*envelope.rotation_limits(end), 12) for name, end in zip("DC", FLEXION_LIMITS, strict=True)
    }
    tibia = np.array([[[[0, 0, 0], [0, -envelope.femur_mm, 0]]]])
    layers = [
        Layer(
            "Where the hip can be", "points", GREY, 3, envelope.hip_centre(*envelope.surface(46, 11)).reshape(1, -1, 3)
        ),
        *(
            Layer(
                f"Contour {name}", "lines", colour, 3, chained(envelope.contour(name, spans.get(name, flexions)))[None]
            )
            for name, colour in _CONTOURS.items()
        ),
        Layer("True tibia", "lines", INK, 4, tibia),
        Layer("Another long axis", "lines", ORANGE, 2, envelope.femur_mm * np.stack([-axes, axes], axis=1)[:, None]),
        Layer("Its feasible limit circles", "lines", ORANGE, 4, np.concatenate([circles, -circles], axis=1)),
    ]
    e_x, e_z = envelope.cardan_angles(axes).T
    readouts = {"E_x (°)": e_x, "E_z (°)": e_z, "Clearance (°)": np.array(list(map(envelope.clearance_deg, axes)))}
    focus = 430 * np.vstack([np.eye(3), -np.eye(3)])
    return Clip(np.arange(1, len(axes) + 1), seen_by(np.eye(3)[[2, 0, 1]], layers), readouts, "right", "Step", focus)


def _angle(one: Array, other: Array) -> Array:
    return np.degrees(np.arccos(np.clip(np.sum(unit(one) * unit(other), axis=-1), -1, 1)))
