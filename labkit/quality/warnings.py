"""Warnings on a result: what they hold, how grave each kind is, and how they are shown."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from markupsafe import Markup

from labkit import _markup
from labkit._errors import listed
from labkit.quality.labels import label

GRAVE = {
    "implausible": "The answer is not plausible",
    "not_converged": "The fit did not converge",
    "starts_disagree": "The fit's starts disagree",
    "small_range": "Too little movement",
    "label_swap": "Marker labels are exchanged",
    "frozen": "Markers are frozen",
    "not_rigid": "Markers jump or are loose",
    "marker_moved": "A marker was moved after the standing trial",
    "other_model": "The poses come from another model",
    "force_direction": "The ground reaction force has the wrong direction",
    "plate_position": "A force plate is loaded where no foot is",
    "moment_unit": "The plates' moments have the wrong unit",
    "force_delay": "Forces and markers are not synchronised",
    "force_clipped": "A force plate saturates",
    "plate_not_zeroed": "A force plate is not zeroed",
    "plate_dead": "A force plate shows no load",
    "leg_failed": "One leg has no result",
}
"""The titles of the warnings that bear on the answer, gravest first."""
_LESSER = {
    "unusual": "Unusual for a human leg",
    "standing_moves": "The standing trial is not still",
    "shared_marker": "Two segments share a marker",
    "several_touches": "The probe rests more than once",
    "gimbal_lock": "Angles near gimbal lock",
    "no_standing": "There is no standing trial",
    "turning": "The person turns",
    "events": "Gait events",
    "no_cycle": "No whole cycle",
    "no_mass": "The mass is unknown",
    "step_not_measured": "Steps without a ground reaction force",
    "cycle_left_out": "Cycles that are left out",
    "gaps": "Gaps",
}
_REMARKS = {
    "skipped": "Done without",
    "filter_skipped": "Not smoothed",
    "mass_from_plates": "The mass comes from the force plates",
    "measure": "A measure is not understood",
    "file": "Notes on the files",
}
_STARTS_WITH_A_FILE = re.compile(r"([^:]+?\.[A-Za-z]\w{1,3})(:? .*)", re.DOTALL)


@dataclass(frozen=True)
class Mend:
    """A change to the study that would cure a warning. The recording itself is never changed."""

    title: str
    """What the button says"""
    changes: Mapping[tuple[str, ...], Any]
    """The new value of each of the subject's settings, by its path"""


@dataclass(frozen=True)
class Caution:
    """A warning on a result.

    Attributes
    ----------
    code : str
        For programs, such as "small_range".
    message : str
        For people: the cause and the remedy.
    mends : tuple of Mend
        What a notebook offers to do about it with one click.

    Examples
    --------
    >>> from labkit.results import Caution
    >>> Caution("gaps", "walk.c3d: 12 of 400 frames are lost to gaps.").code
    'gaps'
    """

    code: str
    message: str
    mends: tuple[Mend, ...] = field(default=(), compare=False, repr=False)


@dataclass(frozen=True)
class Group:
    """All warnings of one kind."""

    code: str
    title: str
    messages: Sequence[str]


def grouped(cautions: Iterable[Caution]) -> list[Group]:
    """The warnings by kind, gravest first. Those that differ only in their file become one."""
    by_code: dict[str, list[str]] = {}
    for caution in cautions:
        by_code.setdefault(caution.code, []).append(caution.message)
    titles = GRAVE | _LESSER
    titles |= {code: label(code) for code in by_code if code not in titles | _REMARKS}
    titles |= _REMARKS
    return [Group(code, title, _merged(by_code[code])) for code, title in titles.items() if code in by_code]


def _merged(messages: Sequence[str]) -> list[str]:
    """'a.c3d: X' and 'b.c3d: X' as 'a.c3d, b.c3d: X'."""
    files_by_rest: dict[str, list[str]] = {}
    for message in dict.fromkeys(messages):
        found = _STARTS_WITH_A_FILE.fullmatch(message)
        files_by_rest.setdefault(found[2] if found else message, []).extend([found[1]] if found else [])
    merged = []
    for rest, files in files_by_rest.items():
        is_subject = len(files) > 1 and not rest.startswith(":")  # as in 'a.c3d lacks RTOE'
        merged.append(("Each of " if is_subject else "") + listed(files) + rest)
    return merged


def cautions_html(cautions: Iterable[Caution]) -> Markup:
    """A line for each kind of warning, which opens to its messages. The gravest is open from the start."""
    lines = []
    for rank, group in enumerate(grouped(cautions)):
        count = f" ({len(group.messages)})" if len(group.messages) > 1 else ""
        content = _markup.folded(
            _markup.term(group.title + count, group.code),
            Markup().join(map(_markup.paragraph, group.messages)),
            opened=rank == 0 and group.code in GRAVE and len(group.messages) <= 3,
        )
        lines.append(_markup.message(content, "warning" if group.code in GRAVE else "minor"))
    return Markup().join(lines)
