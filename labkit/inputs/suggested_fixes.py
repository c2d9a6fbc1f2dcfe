"""The changes to a study that would cure a warning about its markers, for a notebook to offer with one click."""

import json
import math
from collections.abc import Sequence
from typing import Any

from labkit._types import Mask
from labkit.inputs.corrections import frames_within, inner_gaps, names_the_file, spans_of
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
    key, table = _own_table(settings, loaded)
    stretches = ", ".join(spans_of(finding.frames, loaded.trial.frame_numbers))
    entry: Any
    if finding.code == "label_swap" and len(finding.markers) == 2:
        title, field = "Exchange {} and {}".format(*finding.markers), "exchange"
        entry = {"markers": list(finding.markers), "frames": stretches}
    elif len(finding.markers) == 1 and len(cluster.markers) - len(cluster.absent_from(loaded.trial)) > 3:
        title, field = f"Drop {finding.markers[0]}" + " there" * bool(stretches), "drop"
        entry = {"marker": finding.markers[0], "frames": stretches} if stretches else finding.markers[0]
    else:
        return []
    earlier = table.model_dump(mode="json").get(field, [])
    return [Mend(title, {("mend", key, field): [*earlier, entry]})]


def for_gaps(settings: SubjectSettings, loaded: Loaded, names: Sequence[str], lost: Mask) -> list[Mend]:
    """Fill the short gaps of the named markers and bodies that cost the `lost` frames."""
    trial = loaded.trial
    channels = {**trial.bodies, **trial.markers}
    lengths = [gap.stop - gap.start for name in names for gap in inner_gaps(channels[name]) if lost[gap].any()]
    short = [length for length in lengths if length <= frames_within(_LONGEST_GAP_OFFERED_S, trial)]
    if not short:
        return []
    seconds = math.ceil(100 * max(short) / trial.rate - 1e-9) / 100
    key, _ = _own_table(settings, loaded)
    return [Mend(f"Fill gaps of up to {seconds:g} s", {("mend", key, "fill_gaps_s"): seconds})]


def as_toml(mends: Sequence[Mend]) -> str:
    """A sentence that says what to write for the first of `mends`, for an error, which has no button."""
    if not mends:
        return ""
    (((_, key, field), entries),) = mends[0].changes.items()
    named = entries[-1].get("markers") or entries[-1].get("marker") if isinstance(entries[-1], dict) else entries[-1]
    return f" Or write mend.{_quoted(key)}.{field} = {_quoted(named)} for this subject."


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _own_table(settings: SubjectSettings, loaded: Loaded) -> tuple[str, Mending]:
    """The key and the table of `mend` that are this file's alone."""
    key = next((key for key in settings.mend if names_the_file(key, loaded.name)), loaded.name)
    return key, settings.mend.get(key, Mending())
