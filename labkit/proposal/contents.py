"""What the recordings of one visit hold: the standing pose, the legs, and what is done in each file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labkit._errors import listed
from labkit._types import Side
from labkit.proposal._movements import exercised_joints, is_walking, shows
from labkit.proposal._probing import Probing, probing_of
from labkit.proposal._sample import Sample
from labkit.proposal._segments import carrier
from labkit.proposal.legs import Body, Leg, body_of
from labkit.proposal.roles import analysis_tables
from labkit.recordings import Trial


@dataclass(frozen=True)
class Stretch:
    """A file, or the part of it between two times on its own clock."""

    file: str
    start_s: float | None = None
    end_s: float | None = None

    def as_setting(self) -> Any:
        """As the study file writes a recording."""
        if self.start_s is None or self.end_s is None:
            return self.file
        return {"file": self.file, "start_s": round(float(self.start_s), 3), "end_s": round(float(self.end_s), 3)}


@dataclass(frozen=True)
class Use:
    """What a file, or a part of it, is taken for."""

    stretch: Stretch
    role: str
    """'standing', 'calibration', 'probe', 'not used', or an activity such as 'walking'"""
    sides: tuple[Side | None, ...] = ()
    joints: tuple[str, ...] = ()
    """Those that a calibration movement exercises"""
    treadmill: bool = False
    speed_m_s: float = np.nan
    manner: str = ""
    """'turning', 'up' or 'down'"""


@dataclass(frozen=True)
class Doubt:
    """What could not be told, with the `key` of the study file that settles it."""

    text: str
    key: str
    file: str = ""


@dataclass(frozen=True, eq=False)
class Contents:
    standing: Stretch | None
    body: Body
    uses: list[Use]
    markerless: bool = False
    mend: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The study's `mend` table"""
    doubts: list[Doubt] = field(default_factory=list)
    probing: Probing = field(default_factory=Probing)

    def limb_settings(self, leg: Leg) -> dict[str, Any]:
        """A limb's side, markers and probe, and the tables of the analyses that find its joints."""
        landmarks: dict[str, Any] = dict(leg.landmarks)
        for role, name in leg.landmarks.items():
            if name in self.probing.touches:
                segment = carrier(role) if carrier(role) in leg.segments else "shank"
                landmarks[role] = {"probe_trial": Stretch(*self.probing.touches[name]).as_setting(), "segment": segment}
        sizes = {name: len(markers) for name, markers in leg.segments.items()}
        calibration = [
            (use.stretch.as_setting(), use.joints) for use in self.uses if use.joints and leg.side in use.sides
        ]
        settings = {"side": leg.side, "segments": leg.segments, "landmarks": landmarks, "probe": self.probing.table}
        return {key: value for key, value in settings.items() if value} | analysis_tables(sizes, landmarks, calibration)


def contents_of(samples: Sequence[Sample], read: Callable[[str], Trial], nearby: Sequence[str] = ()) -> Contents:
    """Look at all marker files of one visit. `nearby` are files of no visit, among which a pivot trial may be."""
    still = [sample for sample in samples if sample.is_still]
    pauses = still or [pause for sample in samples if (pause := sample.pause())]
    standing = max(pauses or samples, key=lambda sample: len(sample.names))
    stretch = Stretch(standing.file) if still else Stretch(standing.file, standing.time_s[0], standing.time_s[-1])
    others = [sample for sample in samples if sample is not standing]
    probing = probing_of(read, standing, others, nearby)
    movements = [sample for sample in others if not sample.is_still and sample.file not in probing.files]
    body = body_of(standing, movements, probing.places)
    doubts = [Doubt(text, "landmarks") for text in body.doubts]
    if probing.files and not probing.table:
        doubts.append(Doubt(f"A probe is in {listed(probing.files)}, but no pivot trial gives its tip.", "probe"))
    sides = tuple(leg.side for leg in body.legs)
    uses = [Use(stretch, "standing", sides)] if pauses else []
    uses += [Use(Stretch(file), "probe", sides) for file in probing.files]
    for sample in movements:
        if is_walking(sample, standing, body):
            uses.append(Use(Stretch(sample.file), "walking", tuple(g.side for g in body.legs if shows(sample, g))))
        else:
            joints = zip(sides, exercised_joints(sample, standing, body), strict=True)
            uses += [Use(Stretch(sample.file), "calibration", (side,), own) for side, own in joints if own]
    used = {use.stretch.file for use in uses}
    uses += [Use(Stretch(sample.file), "not used") for sample in samples if sample.file not in used]
    return Contents(stretch if pauses else None, body, uses, doubts=doubts, probing=probing)
