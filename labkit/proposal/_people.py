"""Whose each visit is, what it is called, and which group the person belongs to.

The names of folders and files propose, and the person's build confirms: the lengths between their landmarks.
"""

import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from labkit._types import Array
from labkit.proposal._questions import Question
from labkit.proposal._words import GROUP, VISIT, is_about_the_trial, looks_like_a_person, parts_of, words_of
from labkit.proposal.legs import Body
from labkit.settings.subject import SubjectSettings

_SAME_BUILD_MM = 9.0
"""Two visits of one adult differ by less, unless a marker was misplaced."""
_LIKE_BUILD_MM = 20.0
_OTHER_BUILD_MM = 40.0
_FEW_VISITS = 6
"""Among more, two strangers are too likely to be built alike."""
_LONGEST_NAME_BYTES = 150
_SPANS = [
    ("right_asis", "left_asis"),
    ("right_asis", "lateral_epicondyle"),
    ("lateral_epicondyle", "lateral_malleolus"),
    ("left_asis", "lateral_malleolus"),
    ("heel", "toe"),
]
_SEPARATORS = " _-."
_GLUED_VISIT = re.compile(r"(?<=\d)(?=(pre|post)(?![a-z]))", re.IGNORECASE)
_NUMBERED = re.compile(r"(?<![^\W_])(?:[^\W\d_]+[_-]?)?\d+[^\W_]*")
"""A word with a number, as in 'S01' and 'sub-01'"""


@dataclass(frozen=True)
class Names:
    id: str
    person: str
    visit: str | None
    group: str | None
    aliases: tuple[str, ...]
    """What a sheet may call the person; nothing if labkit made the name up"""


@dataclass(eq=False)
class _Label:
    """The words that all files of a visit share, as they are sorted into person, visit and group."""

    file: str
    build: Array
    parts: list[str]
    rest: list[str] = field(default_factory=list)
    """The parts, or what is left of them, that are no visit's name and no group's"""
    person: str = ""
    visit: list[str] = field(default_factory=list)
    group: list[str] = field(default_factory=list)


def build_of(body: Body) -> Array:
    """Lengths between landmarks in mm, NaN where one is missing."""
    places = {role: body.stance.places.get(name) for role, name in body.legs[0].landmarks.items()}
    ends = [(places.get(one), places.get(other)) for one, other in _SPANS]
    return np.array([np.nan if a is None or b is None else np.linalg.norm(a - b) for a, b in ends])


def names_of(visits: Sequence[tuple[Sequence[str], Array]], root: str, questions: list[Question]) -> list[Names]:
    """The names of each visit, given its files and its build. `root` is the name of the study's folder."""
    labels = [_Label(files[0], build, _shared_folders(files)) for files, build in visits]
    stems = [_shared_start(files) for files, _ in visits]
    sharing = Counter(tuple(label.parts) for label in labels)
    for label, stem in zip(labels, stems, strict=True):
        names_nobody = all(re.fullmatch(f"{VISIT}|{GROUP}", part, re.IGNORECASE) for part in label.parts)
        is_needed = sharing[tuple(label.parts)] > 1 or (names_nobody and len(labels) > 1)
        if stem and is_needed and stem not in label.parts:
            label.parts.append(stem)
    sharing = Counter(tuple(label.parts) for label in labels)
    unnamed = [label for label in labels if sharing[tuple(label.parts)] > 1]
    for label in (label for label in labels if not label.parts and sharing[()] == 1 < len(labels)):
        label.parts = list(parts_of(label.file)[:-1][:1])  # among others, even a folder called 'walk' is a name

    _take_known_words(labels)
    _split_at_the_person(labels)
    _choose_the_persons_level(labels)
    ids = _ids(labels, unnamed, root)
    people = _people(labels, unnamed, ids, root, questions)
    return [
        Names(
            ids[label],
            people[label],
            safe_name("-".join(label.visit)) or None,
            safe_name("-".join(label.group)) or None,
            () if label in unnamed else tuple(filter(None, (label.person, stem, people[label], ids[label]))),
        )
        for label, stem in zip(labels, stems, strict=True)
    ]


def safe_name(name: str) -> str:
    """A name that suits a folder: letters with their marks, digits, '-' and '_'. A long one loses its middle."""
    characters = unicodedata.normalize("NFC", name)
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c in "-_" else "\0" for c in characters)
    kept = re.sub("\0+", "_", kept).strip("_-")
    while len(kept.encode()) > _LONGEST_NAME_BYTES:
        kept = kept[: len(kept) // 2] + kept[len(kept) // 2 + 1 :]
    return kept


def unique(name: str, taken: set[str]) -> str:
    """The name, or else with a number. It is added to `taken`, which holds names in small letters."""
    candidates = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    free = next(each for each in candidates if each.casefold() not in taken and SubjectSettings.names_a_folder(each))
    taken.add(free.casefold())
    return free


def _shared_folders(files: Sequence[str]) -> list[str]:
    """The folders that all files lie in, at any depth, but for those named after what they hold."""
    first, *others = (parts_of(file)[:-1] for file in files)
    shared = [name for name in first if all(name in folders for folders in others)]
    return [name for name in shared if not _is_storage(name)]


def _is_storage(folder: str) -> bool:
    """Whether a folder is named like 'Static' or 'marker data'."""
    return bool(re.fullmatch(r"[\w -]+", folder)) and all(map(is_about_the_trial, words_of(folder)))


def _shared_start(files: Sequence[str]) -> str:
    """'S01_pre' of 'S01_pre_static' and 'S01_pre_walk2'. The words may stand anywhere in the names."""
    first, *others = (parts_of(file)[-1] for file in files)
    shared = set(words_of(first)).intersection(*map(words_of, others))
    pieces = []
    for piece in re.split(r"[\s_.]+|-(?!\d)", first):
        words = words_of(piece)
        kept = list(itertools.takewhile(lambda word: word in shared and not is_about_the_trial(word), words))
        pieces.append(piece if len(kept) == len(words) else piece[: len("".join(kept))])
    name = "-".join(filter(None, pieces))
    return "" if name.isdecimal() and name == first else name


def _take_known_words(labels: Sequence[_Label]) -> None:
    """Move words such as 'pre' and 'controls' out of the parts, unless they are in a name that everybody shares."""
    for label in labels:
        label.rest = [_GLUED_VISIT.sub("_", part) for part in label.parts]
    for pattern, kind in ((VISIT, "visit"), (GROUP, "group")):
        word = re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_]|[ _-]\d+$)", re.IGNORECASE)
        found = [tuple(each.casefold() for part in label.rest for each in word.findall(part)) for label in labels]
        everywhere = set(found[0]).intersection(*found) if len(labels) > 1 else set()
        for label in labels:
            rest = []
            for part in label.rest:
                taken = [each for each in word.findall(part) if each == part or each.casefold() not in everywhere]
                getattr(label, kind).extend(taken)
                for each in taken:
                    part = re.sub(rf"[ _.-]*(?<![^\W_]){re.escape(each)}(?![^\W_])", "", part, count=1)
                rest.append(part.strip(_SEPARATORS))
            label.rest = list(filter(None, rest))
    # With no other name, 'T01' and 'T02' are two visits of one person only if the builds agree.
    bare = [label for label in labels if label.visit and not label.rest and not label.group]
    if bare and not _are_alike([bare], _LIKE_BUILD_MM):
        for label in bare:
            label.rest = label.visit
            label.visit = []


def _split_at_the_person(labels: Sequence[_Label]) -> None:
    """Make two parts of 'S01_morning' if there is also an 'S01_evening' of the same build."""
    holders: defaultdict[str, dict[str, _Label]] = defaultdict(dict)
    for label in labels:
        for part in label.rest:
            if numbered := _NUMBERED.search(part):
                holders[numbered[0]].setdefault(part, label)
    repeated = [list(some.values()) for some in holders.values() if len(some) > 1]
    if not repeated or not _are_alike(repeated, _LIKE_BUILD_MM):
        return
    for label in labels:
        pieces: list[str] = []
        for part in label.rest:
            numbered = _NUMBERED.search(part)
            pieces += part.partition(numbered[0]) if numbered else [part]
        label.rest = [piece.strip(_SEPARATORS) for piece in pieces if piece.strip(_SEPARATORS)]


def _choose_the_persons_level(labels: Sequence[_Label]) -> None:
    """Of several levels of folders, one names the person. The others name visits, or groups of people."""
    by_depth: defaultdict[int, list[_Label]] = defaultdict(list)
    for label in labels:
        by_depth[len(label.rest)].append(label)
    by_depth.pop(0, None)
    for depth, peers in by_depth.items():
        varying = [level for level in range(depth) if len({label.rest[level] for label in peers}) > 1]
        level = max(range(depth), key=lambda level: _as_people(peers, level, level in varying))
        repeats = len({label.rest[level] for label in peers}) < len(peers)
        are_visits = repeats and _are_alike(_namesakes(peers, level), _LIKE_BUILD_MM)
        for label in peers:
            label.person = label.rest[level]
            for other in (other for other in varying if other != level):
                is_visit = other > level or are_visits
                (label.visit if is_visit else label.group).append(label.rest[other])


def _as_people(peers: Sequence[_Label], level: int, varies: bool) -> tuple[float, ...]:
    """Larger for a level that is more likely the person's. The earlier numbers count first."""
    names = [label.rest[level] for label in peers]
    is_numbered = all(map(looks_like_a_person, names))
    repeats = len(set(names)) < len(names)
    is_confirmed = repeats and _are_alike(_namesakes(peers, level), _LIKE_BUILD_MM)
    is_refuted = repeats and not _are_alike(
        _namesakes(peers, level), _LIKE_BUILD_MM if not is_numbered else _OTHER_BUILD_MM
    )
    return is_confirmed and (varies or is_numbered), is_numbered and varies, not is_refuted, is_numbered, level


def _namesakes(peers: Sequence[_Label], level: int) -> list[list[_Label]]:
    """The visits that share a group, and a name on this level."""
    by_name: defaultdict[tuple[str, ...], list[_Label]] = defaultdict(list)
    for label in peers:
        by_name[label.rest[level], *label.group].append(label)
    return list(by_name.values())


def _are_alike(people: Sequence[Sequence[_Label]], within_mm: float) -> bool:
    """Whether the visits of each supposed person mostly share a build."""
    gaps = [_gap(first.build, other.build) for first, *others in people for other in others]
    unlike = [gap for gap in gaps if within_mm < gap < np.inf]
    return len(unlike) <= len(gaps) / 4


def _ids(labels: Sequence[_Label], unnamed: Sequence[_Label], root: str) -> dict[_Label, str]:
    numbers = {label: f"P{number}" for number, label in enumerate(unnamed, start=1)}
    taken: set[str] = set()
    ids = {}
    for label in labels:
        parts = [*label.parts, numbers[label]] if label in numbers else label.parts
        name = safe_name("-".join(parts) or root) or "P1"
        ids[label] = unique(re.sub(r"-(?=(R|L|leg)$)", "_", name, flags=re.IGNORECASE), taken)  # those end limbs' ids
    return ids


def _people(
    labels: Sequence[_Label], unnamed: Sequence[_Label], ids: dict[_Label, str], root: str, questions: list[Question]
) -> dict[_Label, str]:
    """Each visit's person. A name that two groups use stands for two people."""
    groups_with: defaultdict[str, set[tuple[str, ...]]] = defaultdict(set)
    for label in labels:
        groups_with[label.person.casefold()].add(tuple(label.group))
    groups_share_names = any(len(groups) > 1 for groups in groups_with.values())
    nameless = set(unnamed)
    people: dict[_Label, str] = {}
    first: dict[tuple[str, ...], _Label] = {}
    taken: set[str] = set()

    def ask(label: _Label, text: str, person: str) -> None:
        questions.append(Question(text, ids[label], ("person",), person, label.file, "person"))

    for label in labels:
        if label in nameless:
            earlier = unnamed[: unnamed.index(label)] if len(unnamed) <= _FEW_VISITS else []
            alike = [other for other in earlier if other.parts == label.parts]
            if same := next((other for other in alike if _gap(label.build, other.build) < _SAME_BUILD_MM), None):
                people[label] = people[same]
                ask(label, f"This has the build of {ids[same]}, and is taken as the same person. Is it?", ids[label])
            else:
                people[label] = unique(ids[label], taken)
            continue
        same = first.setdefault((label.person.casefold(), *label.group), label)
        if same is label:
            name = "-".join(filter(None, [*label.group, label.person])) if groups_share_names else label.person
            people[label] = unique(safe_name(name or "-".join(label.group) or root) or ids[label], taken)
            continue
        gap_mm = _gap(label.build, same.build)
        differs = f"A length between landmarks differs by {gap_mm:.0f} mm from that in {ids[same]}"
        if np.inf > gap_mm > (_OTHER_BUILD_MM if label.person else _LIKE_BUILD_MM):
            people[label] = unique(ids[label], taken)
            ask(label, f"{differs}, so this is taken as another person. Is it the same?", people[same])
        else:
            people[label] = people[same]
            if np.inf > gap_mm > _LIKE_BUILD_MM:
                ask(label, f"{differs}. By its name it is taken as the same person. Is it another?", ids[label])
    # Names such as 'rested' and 'tired' may be those of visits.
    unnumbered = [label for label in first.values() if not looks_like_a_person(label.person)]
    for one, other in itertools.combinations(unnumbered if len(unnumbered) <= _FEW_VISITS else (), 2):
        if one.group == other.group and _gap(one.build, other.build) < _SAME_BUILD_MM:
            ask(
                other,
                f"This has the build of {ids[one]}, but by its name is another person. Is it the same?",
                people[one],
            )
    if len(unnamed) > _FEW_VISITS:
        told = f"Nothing names the people of {len(unnamed)} visits, so each is a person. Is one a repeat visit?"
        ask(unnamed[1], told, people[unnamed[0]])
    return people


def _gap(one: Array, other: Array) -> float:
    """The largest difference between two builds in mm; infinite if too little is known."""
    gaps = np.abs(one - other)
    return float(np.nanmax(gaps)) if np.isfinite(gaps).sum() >= 3 else np.inf
