"""A study: its limbs and its visits."""

from collections import deque
from collections.abc import Iterator, Mapping
from pathlib import Path
from weakref import WeakValueDictionary

from labkit._errors import LabkitError, UnknownNameError, about, listed, suggest
from labkit._files import PathLike
from labkit.inputs.files import Files
from labkit.settings.subject import SubjectSettings
from labkit.study import document
from labkit.study.limb import Computed, Limb
from labkit.study.pairing import VisitEntry, visits_of
from labkit.study.subject import Subject
from labkit.study.visit import Visit

_VISITS_KEPT = 2
"""A study keeps the results of its last visits, and of any visit or subject that the user still holds."""


class Study(Mapping[str, Subject]):
    """The limbs of a study file by id, in the file's order. Get it from `load_study`."""

    def __init__(self, path: Path, subjects: Mapping[str, SubjectSettings]) -> None:
        self.path = path
        self._subjects = subjects
        self._visits = visits_of(subjects)
        self._visit_of = {limb.id: visit for visit in self._visits.values() for limb in visit.limbs}
        self._computed: WeakValueDictionary[str, Computed] = WeakValueDictionary()
        self._recent: deque[Computed] = deque(maxlen=_VISITS_KEPT)

    @property
    def visits(self) -> Mapping[str, Visit]:
        """The visits by id. Two limbs with one standing trial make a visit, as does an entry with side = "both"."""
        return _Visits(self, self._visits)

    def __getitem__(self, subject_id: str) -> Subject:
        if subject_id not in self._subjects:
            hint = suggest(str(subject_id), self._subjects)
            raise UnknownNameError(f"{self.path.name}: there is no subject '{subject_id}'. {hint}")
        visit = self._visit_of[subject_id]
        computed = self._computed.setdefault(visit.id, Computed(Files(self.path.parent)))
        if computed not in self._recent:
            self._recent.append(computed)
        return Subject.of(Limb(self._subjects[subject_id], visit, self.path, computed))

    def __iter__(self) -> Iterator[str]:
        return iter(self._subjects)

    def __len__(self) -> int:
        return len(self._subjects)

    def __reduce__(self) -> tuple[type["Study"], tuple[Path, Mapping[str, SubjectSettings]]]:
        return Study, (self.path, self._subjects)

    def __repr__(self) -> str:
        return f"<Study {self.path.name}: {len(self)} subjects>"


class _Visits(Mapping[str, Visit]):
    """Makes each visit when it is asked for, so that a large study holds few results at a time."""

    def __init__(self, study: Study, entries: Mapping[str, VisitEntry]) -> None:
        self._study, self._entries = study, entries

    def __getitem__(self, visit_id: str) -> Visit:
        if visit_id not in self._entries:
            hint = suggest(str(visit_id), self._entries)
            raise UnknownNameError(f"{self._study.path.name}: there is no visit '{visit_id}'. {hint}")
        return Visit(self._study[self._entries[visit_id].limbs[0].id].limb)

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"<{len(self)} visits: {listed(self)}>"


def load_study(path: PathLike) -> Study:
    """Read a study file and check its keys and values. Recordings are not opened until they are needed.

    Parameters
    ----------
    path : path
        A TOML file. The paths in it start from its folder.

    Returns
    -------
    Study
        A mapping from each id to its `Subject`.

    Examples
    --------
    >>> _ = Path("study.toml").write_text('[[subjects]]\\nid = "S01"\\nankle.trials = ["circles.c3d"]')
    >>> load_study("study.toml")["S01"]
    <Subject S01: ankle>
    """
    file = Path(path).expanduser().absolute()
    with about(path):
        content = document.parse(document.read_text(file))
        subjects = document.subjects_of(content, document.found_in(content, file.parent))
        if not subjects:
            raise LabkitError("the study has no subjects. Add a [[subjects]] entry with an id.")
    return Study(file, subjects)
