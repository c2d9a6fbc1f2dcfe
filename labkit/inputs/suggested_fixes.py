"""The changes to a study that would cure a warning about its recordings, for a notebook to offer with one click."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from labkit._types import Mask
from labkit.inputs.corrections import frames_within, inner_gaps, names_the_file, spans_of, tables_for
from labkit.inputs.files import Loaded
from labkit.inputs.screening.findings import Finding
from labkit.inputs.segments import Cluster
from labkit.quality.warnings import Mend
from labkit.settings.corrections import Mending
from labkit.settings.subject import SubjectSettings

_LONGEST_GAP_OFFERED_S = 0.2
"""A spline across a longer gap invents the movement."""


def for_finding(settings: SubjectSettings, loaded: Loaded, cluster: Cluster, finding: Finding) -> list[Mend]:
    """Exchange the two labels back, or drop the marker that is out of place if three others are left."""
    key, table = _own_table(settings, loaded.name)
    stretches = ", ".join(spans_of(finding.frames, loaded.trial.frame_numbers))
    entry: Any
    if finding.code == "label_swap" and len(finding.markers) == 2:
        title, field = "Exchange {} and {}".format(*finding.markers), "exchange"
        entry = {"markers": list(finding.markers), "frames": stretches}
    elif len(finding.markers) == 1 and len(cluster.markers) - len(cluster.absent_from(loaded.trial)) > 3:
        title, field = f"Drop {finding.markers[0]}{' there' if stretches else ''}", "drop"
        entry = {"marker": finding.markers[0], "frames": stretches} if stretches else finding.markers[0]
    else:
        return []
    earlier = table.model_dump(mode="json").get(field, [])
    return [Mend(title, {("mend", key, field): [*earlier, entry]})]


def for_moved_marker(cluster: Cluster, finding: Finding) -> list[Mend]:
    """Take the marker out of its segment, if three others are left. The standing trial keeps it as a landmark."""
    others = [marker for marker in cluster.markers if marker not in finding.markers]
    if len(finding.markers) > 1 or len(others) < 3:
        return []
    return [Mend(f"Drop {finding.markers[0]} from the {cluster.name}", {("segments", cluster.name): others})]


def for_gaps(settings: SubjectSettings, loaded: Loaded, names: Sequence[str], lost: Mask) -> list[Mend]:
    """Fill the short gaps of the named markers and bodies that cost the `lost` frames."""
    trial = loaded.trial
    channels = {**trial.bodies, **trial.markers}
    lengths = [gap.stop - gap.start for name in names for gap in inner_gaps(channels[name]) if lost[gap].any()]
    short = [length for length in lengths if length <= frames_within(_LONGEST_GAP_OFFERED_S, trial)]
    if not short:
        return []
    seconds = math.ceil(100 * max(short) / trial.rate - 1e-9) / 100
    key, _ = _own_table(settings, loaded.name)
    return [Mend(f"Fill gaps of up to {seconds:g} s", {("mend", key, "fill_gaps_s"): seconds})]


def for_plates(settings: SubjectSettings, title: str, entries: Mapping[str, Sequence[Mapping[str, object]]]) -> Mend:
    """Add entries to the `plates` of some files, after those that each has."""
    changes: dict[tuple[str, ...], Any] = {}
    for file, added in entries.items():
        key, table = _own_table(settings, file)
        changes["mend", key, "plates"] = [*table.model_dump(mode="json").get("plates", []), *added]
    return Mend(title, changes)


def for_events(settings: SubjectSettings, shifts_s: Mapping[str, float]) -> Mend:
    """Move the events of some files, each by so much more than it already is."""
    changes: dict[tuple[str, ...], Any] = {}
    for file, shift_s in shifts_s.items():
        stated = [table.shift_events_s for table in tables_for(file, settings.mend).values()]
        already_s = next((each for each in reversed(stated) if each is not None), 0.0)
        changes["mend", _own_table(settings, file)[0], "shift_events_s"] = round(already_s + shift_s, 4)
    return Mend("Move the file's events", changes)


def spelt_out(mend: Mend) -> str:
    """A sentence with the line of the study file that a correction of one file stands for.

    >>> print(spelt_out(Mend("Zero the plates", {("mend", "walk.c3d", "plates"): [{"zero": True}]})))
    To correct it, write mend."walk.c3d".plates = [{ zero = true }] for this subject.
    """
    (_, key, field), value = next(iter(mend.changes.items()))
    if isinstance(value, list):
        entries = (", ".join(f"{name} = {_quoted(each)}" for name, each in entry.items()) for entry in value)
        value = "[" + ", ".join(f"{{ {entry} }}" for entry in entries) + "]"
    others = ", and likewise for the other files" if len(mend.changes) > 1 else ""
    return f"To correct it, write mend.{_quoted(key)}.{field} = {value} for this subject{others}."


def as_toml(mends: Sequence[Mend]) -> str:
    """A sentence that says what to write for the first of `mends`, for an error, which has no button."""
    if not mends:
        return ""
    (((_, key, field), entries),) = mends[0].changes.items()
    named = entries[-1].get("markers") or entries[-1].get("marker") if isinstance(entries[-1], dict) else entries[-1]
    return f" Or write mend.{_quoted(key)}.{field} = {_quoted(named)} for this subject."


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _own_table(settings: SubjectSettings, file: str) -> tuple[str, Mending]:
    """The key and the table of `mend` that are this file's alone."""
    key = next((key for key in settings.mend if names_the_file(key, file)), file)
    return key, settings.mend.get(key, Mending())
