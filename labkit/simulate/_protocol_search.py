"""Search movements and marker places for the protocol that best determines the subtalar deviation."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.engine.soft_tissue import RigidArtefact, SegmentSkin, rigid_artefact
from labkit.methods.ankle.coordinates import Coordinates
from labkit.methods.ankle.model import AnkleModel
from labkit.methods.ankle.uncertainty import CalibrationData
from labkit.simulate._ankle import SimulatedAnkle
from labkit.simulate.planning import CHOICES, ankle_path

if TYPE_CHECKING:
    import pandas as pd

# Bony places that can be felt through the skin: lateral, forward and up in mm. The first three are the paper's.
SITES = {
    "shank": {
        "fibula head": (45, -15, 420),
        "mid shin": (0, 45, 280),
        "above lateral malleolus": (38, -12, 130),
        "tibial tuberosity": (0, 55, 410),
        "medial tibial condyle": (-48, 5, 445),
        "low shin": (-5, 35, 150),
        "above medial malleolus": (-32, 5, 125),
    },
    "foot": {
        "lateral heel": (30, -55, 35),
        "fifth metatarsal head": (50, 115, 30),
        "navicular": (-35, 50, 60),
        "medial heel": (-30, -50, 35),
        "back of heel": (0, -70, 45),
        "first metatarsal head": (-45, 130, 30),
        "fifth metatarsal base": (48, 55, 25),
    },
}


def search_ankle_protocols(markers: int = 4, *, skin_mm: float = 1.5) -> "pd.DataFrame":
    """For each movement, the marker places that give the narrowest subtalar deviation from the data alone.

    The shank's and the foot's places are searched in turn, each through all its sets, until neither changes.

    Parameters
    ----------
    markers : int
        How many each segment may have, from 3 to 7.
    skin_mm : float
        The SD with which each marker slips by itself.

    Returns
    -------
    DataFrame
        The protocol of van den Bogert et al. (1994), then the others from the best down: `movement`, `shank`, `foot`,
        and the deviation's `sd` in degrees. `sd_in_one_piece` is the same if the skin also moves in one piece, as it
        does at the knee.

    Examples
    --------
    >>> found = search_ankle_protocols(markers=7)
    >>> bool(found.sd[1] < found.sd[0])
    True
    """
    import pandas as pd

    if not 3 <= markers <= len(SITES["foot"]):
        raise LabkitError(f"a segment can have 3 to {len(SITES['foot'])} markers here, not {markers}.")
    papers = {segment: tuple(sites)[:3] for segment, sites in SITES.items()}
    protocols = [("eight movements", papers)]
    for movement in CHOICES["movement"][1:]:
        chosen, before = papers, None
        while chosen != before:
            before = chosen
            for segment, sites in SITES.items():
                options = [chosen | {segment: names} for names in itertools.combinations(sites, markers)]
                chosen = min(options, key=lambda option: deviation_sd(movement, option, skin_mm))
        protocols.append((movement, chosen))
    rows = [
        {
            "movement": movement,
            **{segment: ", ".join(names) for segment, names in chosen.items()},
            "sd": deviation_sd(movement, chosen, skin_mm),
            "sd_in_one_piece": deviation_sd(movement, chosen, skin_mm, rigid_artefact("shank", "ankle")),
        }
        for movement, chosen in protocols
    ]
    return pd.DataFrame([rows[0], *sorted(rows[1:], key=lambda row: row["sd"])])  # type: ignore[arg-type, return-value]


def deviation_sd(
    movement: str, sites: dict[str, tuple[str, ...]], skin_mm: float, rigid: RigidArtefact | None = None
) -> float:
    """The SD in degrees of the 12-parameter model's subtalar deviation, for Inman's mean ankle."""
    model, coordinates = _mean_ankle(), Coordinates({}, clinical=True)
    poses = model.foot_pose(ankle_path(movement)[::3])
    shank, foot = (
        _still(SITES[segment], names, len(poses), rigid or RigidArtefact()) for segment, names in sites.items()
    )
    sandwich = CalibrationData(poses, (shank, foot), skin_mm).sandwich(coordinates, coordinates.encode([model])[0])
    at = coordinates.names.index("subtalar_deviation")
    return float(np.sqrt(sandwich.covariance[at, at]))


def _mean_ankle() -> AnkleModel:
    axes = SimulatedAnkle(42, 23, 8, 6, axis_gap=12).axes()
    twist = float(np.degrees(np.arcsin(axes["talocrural"][1] @ axes["subtalar"][1])))
    return AnkleModel(*axes["talocrural"], *axes["subtalar"], axis_gap=12, twist=twist)


def _still(
    places: dict[str, tuple[int, int, int]], names: Sequence[str], frames: int, rigid: RigidArtefact
) -> SegmentSkin:
    markers: Array = np.array([places[name] for name in names], dtype=float)
    return SegmentSkin(markers, np.tile(markers, (frames, 1, 1)), rigid)
