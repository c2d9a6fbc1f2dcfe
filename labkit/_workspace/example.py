"""The simulated example study."""

import itertools
from pathlib import Path

import numpy as np

from labkit.recordings import write_c3d, write_trc
from labkit.simulate import Lab, SimulatedAnkle, ankle_movements

_NOISE_MM = 0.4
_RATE = 100.0
_HEADER = """\
# A SIMULATED example: no person was recorded. `labkit init` made these files from known axes.
# Add your own subjects in a notebook, or copy an entry below. Keys that all subjects share can go under [defaults].
format_version = 1
"""
_ANKLE_ENTRY = """
[[subjects]]
id = "{id}"
note = "Simulated, not a person. {story} True subtalar inclination {a.subtalar_inclination}°, deviation \
{a.subtalar_deviation}°; talocrural inclination {a.talocrural_inclination}°, deviation {a.talocrural_deviation}°."
side = "{a.side}"
static = "{folder}/standing{suffix}"

[subjects.segments]
shank = ["FibulaHead", "Shin", "Malleolus"]
foot = ["HeelSide", "Metatarsal5", "Navicular"]

[subjects.landmarks]
heel = "Heel"
toe = "Toe"

[subjects.ankle]
trials = ["{folder}/ankle_*{suffix}"]
apply_to = ["{folder}/gait{suffix}"]
"""


def example_study(workspace: Path) -> str:
    """Write the recordings into a new folder of the workspace, and return the text of the study file."""
    names = itertools.chain(["simulated"], (f"simulated-{number}" for number in itertools.count(2)))
    data = next(name for name in names if not (workspace / name).exists())
    steady = SimulatedAnkle(41, 21, 9, 7, axis_gap=12)
    wobbly = SimulatedAnkle(36, 26, 6, 4, 10, side="left", lab=Lab("y", 35, (400, 0, -250)), skin_mm=1.5, skin_seed=1)
    return (
        _HEADER
        + _ankle_subject(workspace, data, "S01", steady, ".c3d", "Camera noise only.")
        + _ankle_subject(workspace, data, "S02", wobbly, ".trc", "The skin moves as much as in the paper's subjects.")
    )


def _ankle_subject(workspace: Path, data: str, name: str, ankle: SimulatedAnkle, suffix: str, story: str) -> str:
    stride = 2 * np.pi * np.arange(330) / 110
    gait = np.column_stack([8 * np.sin(stride) - 7 * np.sin(2 * stride + 0.5), 1 - 6 * np.sin(stride + 0.4)])
    movements = ankle_movements(_RATE).items()
    angles = {
        "standing": np.zeros((100, 2)),
        "gait": gait,
        **{f"ankle_{number}_{title}": path for number, (title, path) in enumerate(movements, start=1)},
    }
    write = write_c3d if suffix == ".c3d" else write_trc
    for seed, (title, path) in enumerate(angles.items()):
        trial = ankle.record(path, rate=_RATE, noise_mm=_NOISE_MM, seed=seed)
        write(trial, workspace / data / name / f"{title}{suffix}")
    return _ANKLE_ENTRY.format(id=name, a=ankle, folder=f"{data}/{name}", suffix=suffix, story=story)
