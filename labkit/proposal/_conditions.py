"""Trials in named movements: one for each activity and each condition that names, folders or the content suggest."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labkit.movement.activities import ACTIVITIES
from labkit.proposal._people import safe_name, unique
from labkit.proposal._words import is_about_the_trial, letters_of, parts_of, without_activity, words_of
from labkit.proposal.contents import Use

_TURNING = re.compile(r"(u|left|right)?turn(s|ing)?|spin|circ(le|les|ular)|curved?|slalom|eight|pivot")
_ORDINARY = re.compile(r"straight|normal|comf(ortable)?|self|selected|preferred|barefoot|level|overground|og")
_UNIT = re.compile(r"kg|deg|cm|ms|mps|kmh|kph|mph|bpm|rpm|pct|percent|bw")
_SIDE = re.compile(r"right|left")
_STRIDING = ("walking", "running", "stairs")
_MOST_SINGLE_TRIALS = 6
"""Where more trials than this each have a word of their own, those words are no conditions."""
_OTHER_SPEED = 1.1
_LEAST_OTHER_SPEED_M_S = 0.08


@dataclass(frozen=True)
class Movement:
    activity: str
    uses: tuple[Use, ...]
    condition: tuple[str, ...]
    """The words that tell it from the visit's other movements of its activity, or might"""
    name: str = ""

    @property
    def is_named_turning(self) -> bool:
        return any(_TURNING.fullmatch(letters_of(word)) for word in self.condition)

    @property
    def is_turning(self) -> bool:
        """Whether turning is the condition: the name says so, or every trial turns."""
        always_turns = all(use.manner == "turning" for use in self.uses)
        return self.activity in _STRIDING and (self.is_named_turning or always_turns)


def movements_of(visits: Sequence[tuple[Sequence[Use], frozenset[str]]]) -> list[list[Movement]]:
    """Each visit's movements, from its uses and the words that name the visit. The ordinary walk comes first.

    A movement is named after its activity alone, unless some visit has that activity under several conditions. So one
    condition has one name throughout the study.
    """
    every = [_of_one_visit(uses, own_words) for uses, own_words in visits]
    counts = [Counter(movement.activity for movement in movements) for movements in every]
    has_conditions = {activity for count in counts for activity in count if count[activity] > 1}
    named = []
    for movements in every:
        taken: set[str] = set()
        own = []
        for movement in sorted(movements, key=_order):
            condition = movement.condition if movement.activity in has_conditions else ()
            name = safe_name("_".join([movement.activity, *condition]))
            own.append(replace(movement, name=unique(name, taken)))
        named.append(own)
    return named


def _order(movement: Movement) -> tuple[int, ...]:
    is_ordinary = not movement.condition or any(map(_ORDINARY.fullmatch, movement.condition))
    return list(ACTIVITIES).index(movement.activity), movement.is_turning, not is_ordinary, -len(movement.uses)


def _of_one_visit(uses: Sequence[Use], own_words: frozenset[str]) -> list[Movement]:
    movements = []
    for activity in ACTIVITIES:
        trials = [use for use in uses if use.role == activity]
        by_words: defaultdict[tuple[str, ...], list[Use]] = defaultdict(list)
        for use, words in zip(trials, _condition_words(trials, own_words), strict=True):
            by_words[words].append(use)
        if len(by_words) == len(trials) > _MOST_SINGLE_TRIALS:
            by_words = defaultdict(list, {(): trials})
        found = [Movement(activity, tuple(members), words) for words, members in by_words.items()]
        for split in (_by_treadmill, _by_manner, _by_belt_speed):
            found = [part for movement in found for part in split(movement)]
        movements += found
    return movements


def _condition_words(trials: Sequence[Use], own_words: frozenset[str]) -> list[tuple[str, ...]]:
    """For each trial, the words of its path that name neither the visit, nor the activity, nor count the trials."""
    paths = [_words_in(use.stretch.file, own_words) for use in trials]
    counts = Counter(word for words in paths for word in set(words))
    repeated = {word for word, count in counts.items() if 1 < count < len(trials)}
    conditions = []
    for use, words in zip(trials, paths, strict=True):
        kept = (_as_condition(word, words[at + 1 :], repeated, use.role) for at, word in enumerate(words))
        conditions.append(tuple(dict.fromkeys(filter(None, kept))))
    # What all trials of several conditions share is not part of any.
    shared = set(conditions[0]).intersection(*conditions) if len(set(conditions)) > 1 else set()
    return [tuple(w for w in words if w not in shared or _TURNING.fullmatch(w)) for words in conditions]


def _as_condition(word: str, later: Sequence[str], repeated: set[str], activity: str) -> str:
    """What a word says of the condition, given the `later` words of its path; mostly nothing."""
    letters = letters_of(word)
    number = word.removeprefix(letters)
    if number and later and _UNIT.fullmatch(letters_of(later[0])):
        return number + letters_of(later[0])  # as in '10kg'
    names_the_leading_foot = activity in _STRIDING and _SIDE.fullmatch(letters)
    if not letters or is_about_the_trial(word) or _UNIT.fullmatch(letters) or names_the_leading_foot:
        return ""
    if number and word in repeated and any(each != letters_of(each) for each in later):
        return word  # as 'slope5' in 'slope5_trial2', where the last number counts the trials
    return without_activity(letters) if len(letters) > 1 else ""


def _words_in(file: str, but: frozenset[str]) -> list[str]:
    return [word for part in parts_of(file) for word in words_of(part) if word not in but or _TURNING.fullmatch(word)]


def _split(movement: Movement, word_of: Callable[[Use], str]) -> list[Movement]:
    """A movement for each word that its trials get. If they all get the same, it stays as it is."""
    by_word: defaultdict[str, list[Use]] = defaultdict(list)
    for use in movement.uses:
        by_word[word_of(use)].append(use)
    if len(by_word) == 1:
        return [movement]
    return [
        Movement(movement.activity, tuple(uses), (*movement.condition, word) if word else movement.condition)
        for word, uses in by_word.items()
    ]


def _by_treadmill(movement: Movement) -> list[Movement]:
    return _split(movement, lambda use: "treadmill" if use.treadmill else "")


def _by_manner(movement: Movement) -> list[Movement]:
    """Up from down, and turning from straight unless the name has said so."""
    return [movement] if movement.is_named_turning else _split(movement, lambda use: use.manner)


def _by_belt_speed(movement: Movement) -> list[Movement]:
    """A treadmill's speed is set, so each speed is a condition. It is named as its files are, or else numbered."""
    speeds = sorted(use.speed_m_s for use in movement.uses)
    if not all(use.treadmill for use in movement.uses) or not np.isfinite(speeds).all():
        return [movement]
    steps = itertools.pairwise(speeds)
    limits = [
        faster for slower, faster in steps if faster > max(_OTHER_SPEED * slower, slower + _LEAST_OTHER_SPEED_M_S)
    ]
    levels: defaultdict[int, list[Use]] = defaultdict(list)
    for use in movement.uses:
        levels[sum(use.speed_m_s >= limit for limit in limits)].append(use)
    words = {use: set(words_of(parts_of(use.stretch.file)[-1])) for use in movement.uses}
    names: dict[Use, str] = {}
    for level, uses in levels.items():
        elsewhere = [words[other] for other in movement.uses if other not in uses]
        own = set.intersection(*(words[use] for use in uses)).difference(*elsewhere)
        telling = sorted(word for word in own if letters_of(word) and not is_about_the_trial(word))
        names |= dict.fromkeys(uses, telling[0] if telling else f"speed{level + 1}")
    return _split(movement, names.__getitem__)
