"""Lesson 1: a pose as a matrix, and Cardan angles as a gimbal."""

import numpy as np
from markupsafe import Markup

from labkit import _markup
from labkit.lessons._panel import Choice, Slider, View, setup
from labkit.lessons._shapes import box, circle, dots, floor, foot, lines, moved, pose_of, triad
from labkit.poses import cardan_angles, transform_points
from labkit.poses.transforms import angle_between_lines
from labkit.report.plots.style import COLOURS, GREY, INK, ORANGE

SEQUENCES = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")
_TOE = np.array([0.0, 250.0, 0.0])


@setup(
    box((-120, -100, -20), (280, 320, 210)),
    turn=Slider("Turn about z (°)", 0, -180, 180, 5),
    tilt=Slider("Then tilt about x (°)", 0, -90, 90, 5),
    right=Slider("Heel along x (mm)", 150, -200, 200, 10),
    forward=Slider("Heel along y (mm)", 50, -200, 200, 10),
    up=Slider("Heel along z (mm)", 0, 0, 200, 10),
)
def pose(turn: float, tilt: float, right: float, forward: float, up: float) -> View:
    lab_from_foot = pose_of("ZX", [turn, tilt], (right, forward, up))
    toe = transform_points(lab_from_foot, _TOE)
    layers = [
        floor(200),
        *triad(np.eye(4), 200, 2, named=True),
        *triad(lab_from_foot, 120, 6, named=False),
        lines("_foot", INK, 1.5, moved(lab_from_foot, foot((0, 0, 0)))),
        dots("Toe", ORANGE, 13, toe),
    ]
    headings = [Markup('<span style="color:{}">{} axis</span>').format(COLOURS[name], name) for name in "xyz"]
    matrix = [[*(f"{cell:z.2f}" for cell in line[:3]), f"{line[3]:z.0f}"] for line in lab_from_foot]
    places = [["In the foot", *(f"{at:z.0f}" for at in _TOE)], ["In the lab", *(f"{at:z.0f}" for at in toe)]]
    tables = _markup.table([*headings, "Origin (mm)"], matrix) + _markup.table(["Toe (mm)", *"xyz"], places)
    return View({}, layers, extra=tables)


@setup(
    255 * np.vstack([np.eye(3), -np.eye(3)]),
    sequence=Choice("Sequence", SEQUENCES),
    first=Slider("First angle (°)", 0, -180, 180, 5),
    second=Slider("Second angle (°)", 0, -90, 90, 5),
    third=Slider("Third angle (°)", 0, -180, 180, 5),
)
def gimbal(sequence: str, first: float, second: float, third: float) -> View:
    stages = [pose_of(sequence, np.array([first, second, third]) * (np.arange(3) < done)) for done in range(4)]
    order = ["XYZ".index(axis) for axis in sequence]
    axles = [stage[:3, index] for stage, index in zip(stages, order, strict=False)]
    layers = [
        lines("_neutral", GREY, 0.8, foot((0, -110, -30))),
        lines("Foot", INK, 2.5, moved(stages[3], foot((0, -110, -30)))),
    ]
    for number, (title, radius) in enumerate([("First", 200), ("Second", 175), ("Third", 150)]):
        # A ring turns on its own axle, and carries the next ring's.
        carried = axles[number + 1] if number < 2 else stages[3][:3, order[1]]
        colour, axle = COLOURS[sequence[number].lower()], axles[number]
        layers += [
            lines(f"_ring {number}", colour, 2, circle((0, 0, 0), np.cross(axle, carried), radius)),
            lines(f"{title} axle", colour, 7, np.outer([radius, radius + 45, -radius, -radius - 45], axle)),
        ]
    apart = angle_between_lines(axles[0], axles[2])
    rows = [[other, *(f"{angle:z.0f}°" for angle in cardan_angles(stages[3], other))] for other in SEQUENCES]
    table = _markup.table(["The same pose as", "First", "Second", "Third"], rows)
    remark = "Gimbal lock: the first and the third slider now do the same thing." if apart < 1 else ""
    return View({"Between first and third axle (°)": apart}, layers, remark=remark, extra=table)
