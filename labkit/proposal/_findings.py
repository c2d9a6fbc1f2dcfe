"""What one visit's files show, apart from all other visits."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field

import numpy as np

from labkit._files import natural_order
from labkit._types import Array
from labkit.inputs.measures import Measure
from labkit.movement.activities import ACTIVITIES
from labkit.proposal._copies import copies_among
from labkit.proposal._forces import Feet
from labkit.proposal._people import build_of
from labkit.proposal._questions import Question
from labkit.proposal._visits import Placement
from labkit.proposal.contents import Contents, contents_of
from labkit.proposal.folder import Folder
from labkit.proposal.legs import Leg

NOT_USED = "not used"
_FOOT_WIDTH_MM = 110.0
_FOOT_LENGTH_MM = 300.0


@dataclass(eq=False)
class Findings:
    """One visit. It keeps none of its files' samples."""

    files: list[str]
    contents: Contents
    units: dict[str, str]
    """For each file that needs the study to state it"""
    measures: dict[str, Measure]
    """Those in the files' parameters"""
    aside: dict[str, str]
    """The roles of further files, which are not looked at: copies, and spare standing trials"""
    doubtful: dict[str, float]
    """The files that may be of another visit, with the change in the distances between their markers in mm"""
    questions: list[Question] = field(default_factory=list)

    @classmethod
    def of(cls, placement: Placement, folder: Folder, named: Container[str], nearby: Sequence[str]) -> "Findings":
        """`named` are the trials that a force file is named after, and `nearby` files that may be a pivot trial."""
        every = [folder.recorded(file) for file in sorted(placement.files, key=natural_order)]
        copies = copies_among(every, lambda each: bool(each.plates) or each.file in named)
        own = [each for each in every if each.file not in copies]
        contents = contents_of([each.sample for each in own], folder.trial, nearby)

        used = [*own, *(folder.recorded(use.stretch.file) for use in contents.uses if use.role == "probe")]
        units = {each.file: each.units for each in used if each.units}
        measures: dict[str, Measure] = {}
        standing = contents.standing.file if contents.standing else None
        for each in sorted(own, key=lambda each: each.file != standing):
            measures = each.measures | measures
        aside = {file: f"copy of {original}" for file, original in copies.items()}
        aside |= dict.fromkeys(placement.spare, NOT_USED)
        return cls([each.file for each in own], contents, units, measures, aside, placement.doubtful)

    @property
    def legs(self) -> list[Leg]:
        return self.contents.body.legs

    @property
    def build(self) -> Array:
        return build_of(self.contents.body)

    @property
    def feet(self) -> Feet:
        """A foot's segment may be a cluster on the heel, so all low markers on its side count."""
        places = self.contents.body.stance.places
        lowest = [leg.segments.get("foot") or list(leg.segments.values())[-1] for leg in self.legs]
        middles = [np.mean([places[name] for name in markers], axis=0) for markers in lowest]
        feet = [list(markers) for markers in lowest]
        for name in (name for name in places if not any(name in markers for markers in lowest)):
            across_mm = [abs(places[name][0] - middle[0]) for middle in middles]
            side = int(np.argmin(across_mm))
            offset = places[name] - middles[side]
            if across_mm[side] < _FOOT_WIDTH_MM and offset[2] < 0 and np.linalg.norm(offset) < _FOOT_LENGTH_MM:
                feet[side].append(name)
        return Feet(feet, is_complete=len(feet) == 2)

    @property
    def bearing_weight(self) -> list[str]:
        """The files whose forces are of use: the standing trial's and the movements'."""
        uses = [use for use in self.contents.uses if use.role in ("standing", *ACTIVITIES)]
        uses.sort(key=lambda use: use.role != "standing")
        return list(dict.fromkeys(use.stretch.file for use in uses))
