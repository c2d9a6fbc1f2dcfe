"""The largest recording that is read."""

from labkit._errors import LabkitError

MOST_FRAMES = 5_000_000
MOST_POINTS = 5_000


def check_size(frames: int = 0, points: int = 0) -> None:
    """Refuse too many frames, or too many markers and bodies. Call it before they take memory."""
    if frames > MOST_FRAMES:
        raise LabkitError(f"there are {frames:,} frames, and the limit is {MOST_FRAMES:,}. Export a shorter stretch.")
    if points > MOST_POINTS:
        raise LabkitError(
            f"there are {points:,} markers and bodies, and the limit is {MOST_POINTS:,}. "
            "Export the trial without its unlabelled markers."
        )
