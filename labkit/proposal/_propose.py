"""From a folder to a study: read every file, sort the files into visits, and look at each visit's legs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from labkit._errors import LabkitError, listed
from labkit._files import PathLike, natural_order, write_atomically
from labkit._types import Array, Progress
from labkit.proposal._entries import Entry, visit_entries
from labkit.proposal._forces import forces_of
from labkit.proposal._movements import exercised_joints, is_walking, shows
from labkit.proposal._people import build_of, names_of
from labkit.proposal._probing import Probing, probing_of
from labkit.proposal._segments import carrier
from labkit.proposal._text import study_text
from labkit.proposal._visits import Signature, Visit, visits_among
from labkit.proposal.folder import FORCE_SUFFIXES, SURE_SUFFIXES, Folder, files_under, free_path
from labkit.proposal.legs import Leg, body_of
from labkit.proposal.roles import WALKING, Use, analysis_tables

_READING_SHARE = 0.5


@dataclass(frozen=True)
class FileRole:
    """What a `file` was taken for: its `role`, such as 'standing', 'hip' or 'walking', and whose `sides` it serves."""

    file: str
    role: str
    person: str = ""
    sides: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Proposal:
    """A study as the recordings suggest it.

    Attributes
    ----------
    folder : Path
    entries : list of dict
        One for each limb on each visit, in the study file's form. Its first walking movement is its `gait` table.
    files : list of FileRole
    doubts : list of str
        What could not be told, or only from weak evidence.
    """

    folder: Path
    entries: list[dict[str, Any]] = field(default_factory=list)
    files: list[FileRole] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def visits(self) -> list[dict[str, Any]]:
        """The `entries` as they are written: one for each visit, with `side = "both"` where it has two legs."""
        return visit_entries([_with_named_walk(entry, "walking") for entry in self.entries])

    def write(self, name: str = "study.toml") -> Path:
        """Write the study file into the folder, and return its path. An existing file is never replaced."""
        if not self.entries:
            raise LabkitError(
                f"{self.folder}: no leg was found. A leg needs a standing trial with markers on two or more of "
                "pelvis, thigh, shank and foot."
            )
        write_atomically(free_path(self.folder / name), study_text(self.visits, self.doubts))
        return self.folder / name

    def __repr__(self) -> str:
        return f"<Proposal for {self.folder.name}: {len(self.entries)} limbs, {len(self.doubts)} doubts>"


def propose_study(folder: PathLike, *, without: Collection[str] = (), progress: Progress | None = None) -> Proposal:
    """Tell people, sides, segments, landmarks and each file's role from the recordings under a folder.

    The content decides: what stands still, which markers move together, which joint turns. Names are only hints.

    Parameters
    ----------
    folder : path
    without : collection of str
        Files to pass over, by their paths from the folder.
    progress : callable, optional
        Is given the share of the work that is done.

    Examples
    --------
    >>> import labkit
    >>> from labkit.proposal import propose_study
    >>> from labkit.simulate import SimulatedPerson, whole_leg_movements
    >>> person = SimulatedPerson()
    >>> labkit.write_c3d(person.standing(), "anna/1.c3d")
    >>> labkit.write_c3d(person.record({"left": whole_leg_movements()["knee_bend"]}), "anna/2.c3d")
    >>> [(each.file, each.role, each.sides) for each in propose_study("anna").files]
    [('1.c3d', 'standing', ('right', 'left')), ('2.c3d', 'knee', ('left',))]
    """
    path = Path(folder).expanduser().absolute()
    if not path.is_dir():
        raise LabkitError(f"{folder}: there is no such folder. Name the one that holds the recordings.")
    tell = progress or (lambda _: None)
    source, proposal = Folder(path), Proposal(path)
    files = [file for file in files_under(path) if file not in without]
    recordings = [file for file in files if not file.lower().endswith(FORCE_SUFFIXES)]
    force_files = [file for file in files if file.lower().endswith(FORCE_SUFFIXES)]

    signatures = []
    for count, file in enumerate(recordings):
        tell(_READING_SHARE * count / len(recordings))
        try:
            signatures.append(Signature.of(source.sample(file)))
        except LabkitError as error:
            if file.lower().endswith(SURE_SUFFIXES) or any(
                word in str(error) for word in ("units =", "rate =", "rigid")
            ):
                proposal.doubts.append(f"{file} is passed over: {error}")
    visits, loose = visits_among(signatures, source.sample)

    found = {}
    for count, visit in enumerate(visits):
        tell(_READING_SHARE + (1 - _READING_SHARE) * count / len(visits))
        found[visit.standing.file] = _Findings(source, visit, [each.file for each in loose], force_files)
    builds = {file: findings.build for file, findings in found.items() if findings.build is not None}
    names = names_of(builds, path.resolve().name, proposal.doubts)
    for file, findings in found.items():
        findings.add_to(proposal, *names.get(file, ("", "")))

    used = {each.file for each in proposal.files}
    if strays := [each.file for each in loose if each.file not in used]:
        proposal.doubts.append(f"No standing trial has the markers where they are in {listed(strays)}.")
    proposal.files.extend(FileRole(file, "not used") for file in strays)
    proposal.files.sort(key=lambda each: natural_order(each.file))
    tell(1.0)
    return proposal


class _Findings:
    """What one visit's files show. It keeps none of their samples."""

    def __init__(self, source: Folder, visit: Visit, loose: Sequence[str], force_files: Sequence[str]) -> None:
        self.file = visit.standing.file
        self.roles = {each.file: ("not used", list[Leg]()) for each in visit.others}
        standing = source.sample(self.file)
        static: Any = self.file
        if visit.is_a_pause and (pause := standing.pause()):
            standing, static = pause, _stretch(self.file, pause.time_s[0], pause.time_s[-1])
        others = [source.sample(each.file) for each in visit.others]
        folders = {PurePosixPath(file).parent for file in (self.file, *self.roles)}
        above = set(PurePosixPath(self.file).parents)
        probing = probing_of(source, standing, others, [file for file in loose if PurePosixPath(file).parent in above])
        movements = [sample for sample in others if not sample.is_still and sample.file not in probing.files]
        body = body_of(standing, movements, probing.places)
        self.doubts = body.doubts
        self.build: Array | None = build_of(body) if body.legs else None
        self.roles[self.file] = "standing", body.legs
        self.roles |= dict.fromkeys(probing.files, ("probe", body.legs))
        if not body.legs:
            self.doubts.append(f"No leg was found in {self.file}.")
        if probing.files and not probing.table:
            self.doubts.append(f"A probe is in {listed(probing.files)}, but no pivot trial gives its tip.")
        if static != self.file:
            self.doubts.append(
                f"No trial is still throughout. The standing pose is {self.file} from {static['start_s']:g} s "
                f"to {static['end_s']:g} s."
            )

        walks = [sample for sample in movements if is_walking(sample, standing, body)]
        near = [
            file for file in force_files if folders & {PurePosixPath(file).parent, PurePosixPath(file).parent.parent}
        ]
        forces = forces_of(walks, body, near, source)
        uses: list[list[Use]] = [[] for _ in body.legs]
        for sample in [*movements, source.sample(self.file)] if visit.is_a_pause else movements:
            if sample in walks:
                roles = [(WALKING,) * shows(sample, leg) for leg in body.legs]
            elif sample.file == self.file and is_walking(sample, standing, body):
                continue
            else:
                roles = exercised_joints(sample, standing, body)
            recording = {"file": sample.file, "forces": forces[sample.file]} if sample.file in forces else sample.file
            served = [leg for leg, own in zip(body.legs, roles, strict=True) if own]
            for own_uses, own in zip(uses, roles, strict=True):
                own_uses += [(recording, own)] if own else []
            if served and sample.file != self.file:
                self.roles[sample.file] = " and ".join(dict.fromkeys(role for own in roles for role in own)), served
            elif body.legs and not served and sample.file != self.file:
                self.doubts.append(f"{sample.file} is not used: it lacks a segment, or no joint turns much in it.")
        self.roles |= {file: (f"forces of {walk}", self.roles[walk][1]) for walk, file in forces.items()}
        self.entries = [_entry(leg, static, probing, own) for leg, own in zip(body.legs, uses, strict=True)]

    def add_to(self, proposal: Proposal, visit: str, person: str) -> None:
        for entry in self.entries:
            limb = f"{visit}-{entry['side'][0].upper()}" if "side" in entry else f"{visit}-leg"
            proposal.entries.append({"id": limb, "person": person} | entry)
        proposal.doubts.extend(f"{visit}: {doubt}".removeprefix(": ") for doubt in self.doubts)
        for file, (role, legs) in self.roles.items():
            proposal.files.append(FileRole(file, role, person, tuple(leg.side for leg in legs if leg.side)))


def _entry(leg: Leg, static: Any, probing: Probing, uses: Sequence[Use]) -> dict[str, Any]:
    landmarks: dict[str, Any] = dict(leg.landmarks)
    for role, name in leg.landmarks.items():
        if name in probing.touches:
            segment = carrier(role) if carrier(role) in leg.segments else "shank"
            landmarks[role] = {"probe_trial": _stretch(*probing.touches[name]), "segment": segment}
    sizes = {name: len(markers) for name, markers in leg.segments.items()}
    entry = {"side": leg.side, "static": static, "segments": leg.segments, "landmarks": landmarks}
    entry |= {"probe": probing.table or None, **analysis_tables(sizes, landmarks, uses)}
    return {key: value for key, value in entry.items() if value is not None}


def _with_named_walk(limb: Entry, name: str) -> Entry:
    """A limb's entry in which the `gait` table is the first of its `movements`."""
    if "gait" not in limb:
        return limb
    movements = {name: {"activity": "walking", **limb["gait"]}} | limb.get("movements", {})
    return {key: value for key, value in limb.items() if key != "gait"} | {"movements": movements}


def _stretch(file: str, start_s: float, end_s: float) -> dict[str, Any]:
    return {"file": file, "start_s": round(float(start_s), 3), "end_s": round(float(end_s), 3)}
