"""Small pieces of English that the reports share."""

from collections.abc import Iterable

ANALYSIS_TITLES = {
    "leg": "The whole leg",
    "gait": "Gait",
    "ankle": "The two-hinge ankle",
    "functional": "Functional joints",
    "hip_knee": "Hip and knee without the thigh",
    "virtual_frame": "The virtual frame",
}


def counted(count: float, noun: str) -> str:
    """'1 cycle', or '3 cycles'."""
    return f"{count:g} {noun}" if count == 1 else f"{count:g} {noun}s"


def joined(items: Iterable[str]) -> str:
    """'a, b and c', with each item once."""
    *first, last = list(dict.fromkeys(items)) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def movement_title(name: str, activity: str) -> str:
    """'Barefoot (walking)', or 'Walking' where the name says the activity."""
    text = name.replace("_", " ")
    title = text[:1].upper() + text[1:]
    is_said = activity in name.casefold() or activity.startswith(name.casefold())
    return title if is_said or activity == "other" else f"{title} ({activity})"
