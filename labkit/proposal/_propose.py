"""From a folder to a study: read every file, sort the files into visits, and look at what each visit holds."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from labkit._errors import LabkitError, listed
from labkit._files import PathLike, natural_order, write_atomically
from labkit._types import Progress
from labkit.inputs.measure_sheets import MeasureSheets
from labkit.inputs.measures import Measure
from labkit.proposal._conditions import movements_of
from labkit.proposal._entries import Entry, visit_entries
from labkit.proposal._findings import NOT_USED, Findings
from labkit.proposal._forces import Pairing, named_forces, paired_forces
from labkit.proposal._named_visit import NamedVisit
from labkit.proposal._people import names_of
from labkit.proposal._questions import Question, as_sentences, ranked
from labkit.proposal._text import study_text
from labkit.proposal._visits import Placement, Signature, placements_among
from labkit.proposal._words import parts_of, trial_key, words_of
from labkit.proposal.contents import Use
from labkit.proposal.folder import SURE_SUFFIXES, Folder, files_under, free_path
from labkit.proposal.names import meaning
from labkit.recordings.raw import NoRateError

_READING, _LOOKING, _PAIRING = (0.0, 0.4), (0.4, 0.85), (0.85, 1.0)
"""Where each stage starts and ends, as shares of the work"""
_MOST_PROBE_MARKERS = 8
_EARLIER = re.compile(r"(?<![a-z])(pre|before|baseline)(?![a-z])", re.IGNORECASE)
"""Such a visit stands before the person's others."""


@dataclass(frozen=True)
class FileRole:
    """What a `file` was taken for: its `role`, such as 'standing', 'hip' or 'walking', and whose `sides` it serves.

    `visit` is the id of its entry, `movement` the name of the movement that it is a trial of, and `forces` its file
    of ground reaction forces.
    """

    file: str
    role: str
    person: str = ""
    sides: tuple[str, ...] = ()
    visit: str = ""
    movement: str = ""
    forces: str = ""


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
        The `questions` as sentences. One that is asked of several visits stands once.
    questions : list of Question
        What could not be told, or only from weak evidence, with the most important first.
    measures : dict
        By the id of a visit and the name of a measure, its `value` and its `source`.
    """

    folder: Path
    entries: list[dict[str, Any]] = field(default_factory=list)
    files: list[FileRole] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    measures: dict[str, dict[str, Measure]] = field(default_factory=dict)
    _first_walks: dict[str, str] = field(default_factory=dict, init=False)

    @property
    def visits(self) -> list[dict[str, Any]]:
        """The `entries` as they are written: one for each visit, with `side = "both"` where it has two legs."""
        limbs = [_with_named_walk(entry, self._first_walks.get(entry["id"], "walking")) for entry in self.entries]
        return visit_entries(limbs)

    def write(self, name: str = "study.toml") -> Path:
        """Write the study file into the folder, and return its path. An existing file is never replaced."""
        if not self.entries:
            raise LabkitError(
                f"{self.folder}: no leg was found. A leg needs a recording with markers on two or more of "
                "pelvis, thigh, shank and foot."
            )
        visits = self.visits
        remarks = {visit["id"]: dict(self._sources(visit)) for visit in visits}
        write_atomically(free_path(self.folder / name), study_text(visits, self.doubts, remarks))
        return self.folder / name

    def _sources(self, visit: Entry) -> Iterator[tuple[tuple[str, ...], str]]:
        for name, measure in self.measures.get(visit["id"], {}).items():
            if visit.get("measures", {}).get(name) == measure.value:
                yield ("measures", name), f"from {measure.source}"

    def __repr__(self) -> str:
        return f"<Proposal for {self.folder.name}: {len(self.entries)} limbs, {len(self.doubts)} doubts>"


def propose_study(folder: PathLike, *, without: Collection[str] = (), progress: Progress | None = None) -> Proposal:
    """Tell people, visits, markers, movements, forces and mass from the recordings under a folder.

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
    left_out = set(without)
    with contextlib.closing(Folder(path)) as source:
        return _propose(source, [f for f in files_under(path) if f not in left_out], progress or (lambda _: None))


def _propose(source: Folder, files: Sequence[str], tell: Progress) -> Proposal:
    path = source.path
    proposal = Proposal(path)
    questions: list[Question] = []
    signatures, force_files = _read(source, files, questions, tell)
    named = named_forces([each.file for each in signatures], force_files)

    roles: dict[str, FileRole] = {}
    found = _look(source, placements_among(signatures), named, roles, questions, tell)
    needing_forces = {
        file: visit.feet for visit in found for file in visit.bearing_weight if not source.recorded(file).plates
    }
    pairing = paired_forces(needing_forces, named, force_files, source, _stage(tell, _PAIRING))

    names = names_of([(visit.files, visit.build) for visit in found], path.resolve().name, questions) if found else []
    movements = movements_of([(visit.contents.uses, _shared_words(visit)) for visit in found])
    visits = [NamedVisit(*parts, pairing) for parts in zip(found, names, movements, strict=True)]
    _add_visits(proposal, visits, source)
    entry_ids = {visit.names.id: visit.id for visit in visits}
    questions = [replace(question, visit=entry_ids.get(question.visit, "")) for question in questions]
    for visit in visits:
        questions += visit.questions()
        roles |= _roles(visit)
    questions += _about_free_forces(force_files, named, pairing, visits, source)

    roles = {file: FileRole(file, NOT_USED) for file in force_files} | roles
    proposal.files.extend(sorted(roles.values(), key=lambda each: natural_order(each.file)))
    proposal.questions.extend(ranked(questions))
    proposal.doubts.extend(as_sentences(proposal.questions))
    tell(1.0)
    return proposal


def _stage(tell: Progress, shares: tuple[float, float]) -> Progress:
    return lambda done: tell(shares[0] + done * (shares[1] - shares[0]))


def _read(
    source: Folder, files: Sequence[str], questions: list[Question], tell: Progress
) -> tuple[list[Signature], list[str]]:
    """The files of markers, and those of forces. One that looks like a recording and cannot be read is a question."""
    signatures, force_files = [], []
    passed_over: defaultdict[str, list[str]] = defaultdict(list)
    for count, file in enumerate(files):
        _stage(tell, _READING)(count / len(files))
        may_hold_markers, holds_forces = source.kinds_in(file)
        if holds_forces:
            force_files.append(file)
        if may_hold_markers:
            try:
                signatures.append(Signature.of(source.recorded(file).sample))
            except LabkitError as error:
                is_sure = file.lower().endswith(SURE_SUFFIXES)
                if is_sure or "rigid" in str(error) or _lacks_only_a_rate(source, file, error):
                    passed_over[str(error)].append(file.encode(errors="replace").decode())
    questions += [_passed_over(some, reason) for reason, some in passed_over.items()]
    return signatures, force_files


def _passed_over(files: Sequence[str], reason: str) -> Question:
    told = f"{listed(files)} {'is' if len(files) == 1 else 'are'} passed over: {reason}"
    return Question(told, file=files[0], topic="file")


def _lacks_only_a_rate(source: Folder, file: str, error: LabkitError) -> bool:
    """A table of joint angles has columns of X, Y and Z and no rate too, but not the names of markers."""
    with contextlib.suppress(LabkitError):
        return isinstance(error, NoRateError) and sum(bool(meaning(n).part) for n in source.marker_names(file)) >= 3
    return False


def _look(
    source: Folder,
    placements: Sequence[Placement],
    named: Mapping[str, str],
    roles: dict[str, FileRole],
    questions: list[Question],
    tell: Progress,
) -> list[Findings]:
    """What each placement holds. The roles of the files that serve no leg are added to `roles`."""
    probes: defaultdict[PurePosixPath, list[str]] = defaultdict(list)
    for each in (each for placement in placements for each in (placement.anchor, *placement.others)):
        if len(each.index) <= _MOST_PROBE_MARKERS:
            probes[PurePosixPath(each.file).parent].append(each.file)

    looked_at = []
    for count, placement in enumerate(placements):
        _stage(tell, _LOOKING)(count / len(placements))
        nearby = [file for parent in PurePosixPath(placement.anchor.file).parents for file in probes[parent]]
        try:
            looked_at.append(Findings.of(placement, source, named, nearby))
        except LabkitError as error:
            roles |= {file: FileRole(file, NOT_USED) for file in placement.files}
            questions.append(_passed_over(placement.files, str(error)))
    found = [visit for visit in looked_at if visit.legs]
    without_legs = [visit for visit in looked_at if not visit.legs]

    pivots = {use.stretch.file for visit in looked_at for use in visit.contents.uses if use.role == "probe"}
    legless = []
    for visit in without_legs:
        files = [*visit.files, *visit.aside]
        roles |= {file: FileRole(file, "probe" if file in pivots else NOT_USED) for file in files}
        legless += [file for file in visit.files if file not in pivots]
    if legless:
        questions.append(Question(f"No leg was found in {listed(legless)}.", file=legless[0], topic="file"))
    return _without_repeated_visits(found, roles)


def _without_repeated_visits(found: Sequence[Findings], roles: dict[str, FileRole]) -> list[Findings]:
    """Leave out a visit that is another's export: its markers are renamed, but each of its files has a namesake."""
    kept: list[Findings] = []
    originals: dict[tuple[str, ...], str] = {}
    for visit in sorted(found, key=lambda visit: (-len(visit.files), not visit.files[0].lower().endswith(".c3d"))):
        twins = {file: originals.get(trial_key(file), file) for file in visit.files}
        is_named = not all(PurePosixPath(file).stem.isdecimal() for file in visit.files)
        if is_named and all(PurePosixPath(file).suffix != PurePosixPath(twins[file]).suffix for file in twins):
            roles |= {file: FileRole(file, f"copy of {original}") for file, original in twins.items()}
        else:
            kept.append(visit)
            originals |= {trial_key(file): file for file in visit.files}
    return sorted(kept, key=lambda visit: natural_order(_EARLIER.sub("0", visit.files[0])))


def _shared_words(visit: Findings) -> frozenset[str]:
    """The words that name a visit, and so no condition: those in all of its paths, the standing trial's too."""
    paths = [frozenset(word for part in parts_of(file) for word in words_of(part)) for file in visit.files]
    return frozenset.intersection(*paths) if len(paths) > 1 else frozenset()


def _add_visits(proposal: Proposal, visits: Sequence[NamedVisit], source: Folder) -> None:
    people_under: defaultdict[str, set[str]] = defaultdict(set)
    for visit in visits:
        for folder in _folders_of(visit.findings.files):
            people_under[folder].add(visit.names.person)
    sheets = MeasureSheets(source.path)
    for visit in visits:
        own_folders = [folder for folder in _folders_of(visit.findings.files) if len(people_under[folder]) == 1]
        proposal.measures[visit.id] = visit.measures(source, sheets, own_folders)
        for entry in visit.entries(proposal.measures[visit.id]):
            proposal.entries.append(entry)
            proposal._first_walks[entry["id"]] = visit.first_walk or "walking"


def _roles(visit: NamedVisit) -> dict[str, FileRole]:
    by_file: defaultdict[str, list[Use]] = defaultdict(list)
    for use in visit.findings.contents.uses:
        by_file[use.stretch.file].append(use)
    movements = {use.stretch.file: movement.name for movement in visit.movements for use in movement.uses}
    person = visit.names.person
    roles = {file: FileRole(file, role, person, visit=visit.id) for file, role in visit.findings.aside.items()}
    for file, uses in by_file.items():
        served = {side for use in uses for side in use.sides}
        sides = tuple(leg.side for leg in visit.findings.legs if leg.side and leg.side in served)
        movement, forces = movements.get(file, ""), visit.pairing.forces.get(file, "")
        roles[file] = FileRole(file, _role_of(uses), person, sides, visit.id, movement, forces)
        if forces and forces != file:
            roles[forces] = FileRole(forces, f"forces of {file}", person, sides, visit.id, movement)
    return roles


def _role_of(uses: Sequence[Use]) -> str:
    """What one file is taken for, such as 'hip and knee' or 'standing and walking'."""
    return " and ".join(dict.fromkeys(role for use in uses for role in use.joints or (use.role,)))


def _folders_of(files: Sequence[str]) -> set[str]:
    """Every folder that holds one of the files, at any depth."""
    return {folder.as_posix() for file in files for folder in PurePosixPath(file).parents}


def _about_free_forces(
    force_files: Sequence[str], named: Mapping[str, str], pairing: Pairing, visits: Sequence[NamedVisit], source: Folder
) -> Iterator[Question]:
    """Ask about the force files that no trial got, if a trial lacks forces."""
    spoken_for = [*pairing.forces.values(), *(file for file, _ in pairing.refused.values())]
    keys = {trial_key(file) for file in (*spoken_for, *named.values())}
    if free := [file for file in force_files if trial_key(file) not in keys]:
        for visit in visits:
            if question := visit.about_free_forces(free, source):
                yield question


def _with_named_walk(limb: Entry, name: str) -> Entry:
    """A limb's entry in which the `gait` table is the first of its `movements`."""
    if "gait" not in limb:
        return limb
    movements = {name: {"activity": "walking", **limb["gait"]}} | limb.get("movements", {})
    return {key: value for key, value in limb.items() if key != "gait"} | {"movements": movements}
