"""What the recordings could not settle."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Doubt:
    """A sentence for the user, with the `key` of the study file that settles it and the `file` that it is about."""

    text: str
    key: str
    file: str = ""
