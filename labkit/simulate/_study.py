"""A whole simulated ankle study, shaped like the one of van den Bogert et al. (1994)."""

from pathlib import Path

import numpy as np

from labkit import _markup
from labkit._errors import LabkitError
from labkit._files import PathLike, write_atomically
from labkit.recordings import write_c3d
from labkit.simulate._ankle import SimulatedAnkle, ankle_movements

_RATE, _NOISE_MM = 50.0, 0.4
_ARCH_MM = 27.0, 10.0
_MEANS = np.array([37.0, 20.0, 8.0, 6.0, 12.0])
_SDS = np.array([2.0, 9.0, 4.0, 6.0, 3.0])
_TRUTHS = ("subtalar_inclination", "subtalar_deviation", "talocrural_inclination", "talocrural_deviation", "axis_gap")
_STUDY = """\
# A SIMULATED study: no person was recorded. truth.csv has the axes that it was made from.
format_version = 1

[[subjects_from]]
sheet = "subjects.csv"

[defaults]
note = "Simulated, not people. The true subtalar inclination rises by {slope:g}° for each mm of arch height."
side = "right"
static = "{{id}}/standing.c3d"
segments = {{ shank = ["FibulaHead", "Shin", "Malleolus"], foot = ["HeelSide", "Metatarsal5", "Navicular"] }}
landmarks = {{ heel = "Heel", toe = "Toe" }}
ankle = {{ trials = ["{{id}}/ankle.c3d"] }}
"""


def ankle_study(
    folder: PathLike, people: int = 14, *, visits: int = 8, slope: float = 0.45, skin_mm: float = 0.75, seed: int = 0
) -> Path:
    """Write a study with its recordings into an empty or new folder, and return the study file's path.

    The first person is seen `visits` times, with other soft-tissue artefact each time, as with new markers.
    The subtalar inclination rises by `slope` degrees for each mm of the measure `arch_height_mm`.

    Examples
    --------
    >>> import labkit
    >>> len(labkit.load_study(ankle_study("demo", people=2, visits=2)))
    3
    """
    root = Path(folder)
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise LabkitError(f"{folder}: this is not an empty folder. Name a new one for the simulated study.")
    if people < 1 or visits < 1:
        raise LabkitError(f"people and visits must be 1 or more, not {people} and {visits}.")
    random = np.random.default_rng(seed)
    angles = np.vstack(list(ankle_movements(_RATE).values()))
    rows, truths = [], []
    for number in range(1, people + 1):
        person, arch = f"P{number:02}", round(float(np.clip(random.normal(*_ARCH_MM), 5, 55)), 1)
        truth = np.round(random.normal(_MEANS, _SDS) + np.eye(5)[0] * slope * (arch - _ARCH_MM[0]), 2).tolist()
        truths.append([person, *truth])
        for name in [f"{person}-{visit + 1}" for visit in range(visits)] if number == 1 < visits else [person]:
            skin, still, moving = random.integers(2**31, size=3).tolist()
            ankle = SimulatedAnkle(**dict(zip(_TRUTHS, truth, strict=True)), skin_mm=skin_mm, skin_seed=skin)
            write_c3d(ankle.standing(50, rate=_RATE, noise_mm=_NOISE_MM, seed=still), root / name / "standing.c3d")
            write_c3d(ankle.record(angles, rate=_RATE, noise_mm=_NOISE_MM, seed=moving), root / name / "ankle.c3d")
            rows.append([name, person, arch])
    write_atomically(root / "subjects.csv", _markup.csv_text(["id", "person", "arch_height_mm"], rows))
    headings = ["person", *(f"{name}_deg" for name in _TRUTHS[:4]), "axis_gap_mm"]
    write_atomically(root / "truth.csv", _markup.csv_text(headings, truths))
    write_atomically(root / "study.toml", _STUDY.format(slope=slope))
    return root / "study.toml"
