"""The summary of a folder of results: `summary.json`, and its rows as `summary.csv` or a DataFrame."""

import contextlib
import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from labkit import _markup
from labkit._errors import LabkitError, LabkitWarning, about
from labkit._files import PathLike, decode, read_bytes, write_atomically
from labkit.study.pairing import VisitEntry

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
Status = Literal["ok", "failed", "outdated", "not run"]
_NUMBERS = ("value", "low", "high")
_COLUMNS = (
    "id",
    "person",
    "side",
    "analysis",
    "quantity",
    *_NUMBERS,
    "verdict",
    "method",
    "status",
    "warnings",
    "error",
)
_VISIT_COLUMNS = ("visit", "group", "movement")
"""They come last, so that the released columns keep their places"""


@dataclass(frozen=True)
class Entry:
    """One analysis or one movement of one limb. It has values only if they are current.

    Every movement's `analysis` is "gait". Its values that need both legs are an entry of their own, whose `id` is the
    visit's and whose `side` is None.
    """

    id: str
    person: str
    side: str | None
    analysis: str
    status: Status
    measures: Mapping[str, float | str] = field(default_factory=dict)
    note: str | None = None
    error: str | None = None
    report: str | None = None
    """The path of its report, from the folder of results"""
    summary: str | None = None
    values: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """As in the result's JSON, and each with the `method` that gave it"""
    warnings: Sequence[Mapping[str, str]] = ()
    example: bool = False
    """Whether it is one of a workspace's simulated subjects"""
    standing: str | None = None
    """The file of its standing trial, which a person's two legs share"""
    curves: Mapping[str, Sequence[float | None]] = field(default_factory=dict)
    """Of a movement: the mean at 0 to 100 per cent of the cycle"""
    visit: str | None = None
    """The visit's name, such as 'pre'"""
    group: str | None = None
    movement: str | None = None
    """The movement's name, which is 'gait' for a `gait` table. None for the other analyses"""
    activity: str | None = None
    visit_id: str | None = None
    visit_person: str | None = None
    """Whose visit it is. Two limbs that name no person have their own ids as `person`, and one `visit_person`"""
    placement: str | None = None
    """What entries with one placement of the markers share. They are conditions, and no repeat visits"""

    def at(self, visit: VisitEntry) -> "Entry":
        """The same entry, with the names of the visit that it belongs to."""
        named = replace(self, visit=visit.name, group=visit.group)
        return replace(named, visit_id=visit.id, visit_person=visit.person, placement=visit.placement)

    def completed(self) -> "Entry":
        """The same entry, with what a release that knew no visits left out of it."""
        is_gait = self.analysis == "gait"
        return replace(
            self,
            visit=self.visit or self._measure_as_name("visit"),
            group=self.group or self._measure_as_name("group"),
            movement=self.movement or ("gait" if is_gait else None),
            activity=self.activity or ("walking" if is_gait else None),
            placement=self.placement or self.standing or self.id,
        )

    def _measure_as_name(self, key: str) -> str | None:
        values = (value for name, value in self.measures.items() if name.strip().casefold() == key)
        return _as_name(next(values, None))

    @property
    def joints(self) -> str:
        """Of a limb's movement: 'calibrated', 'landmarks' or 'markerless'."""
        return self.values.get("cycles", {}).get("method", "")

    @property
    def codes(self) -> list[str]:
        return list(dict.fromkeys(warning["code"] for warning in self.warnings))

    @property
    def flags(self) -> list[str]:
        """Why it needs a look; empty if it does not."""
        if self.status != "ok":
            return [self.status]
        own = [
            each["verdict"] for name, each in self.values.items() if each.get("verdict") and "_data_only_" not in name
        ]
        return self.codes + ["undetermined"] * (own.count("undetermined") > len(own) / 2)


def write_summary(out: Path, study: str, entries: Sequence[Entry]) -> None:
    content = {"format_version": FORMAT_VERSION, "study": study, "entries": [vars(entry) for entry in entries]}
    write_atomically(out / "summary.json", json.dumps(content) + "\n")
    write_table(out / "summary.csv", _markup.csv_text(*_table(entries)))


def write_table(path: Path, table: str) -> None:
    """Write a CSV file, or if it is locked, one beside it whose name ends in -new."""
    stand_in = path.with_stem(f"{path.stem}-new")
    try:
        write_atomically(path, table)
    except LabkitError as error:  # on Windows, Excel locks a file that it shows
        write_atomically(stand_in, table)
        warnings.warn(f"{error} The current table is in {stand_in.name}.", LabkitWarning, stacklevel=1)
    else:
        with contextlib.suppress(OSError):
            stand_in.unlink()


def read_summary(out: PathLike) -> list[Entry]:
    file = Path(out).expanduser() / "summary.json"
    if not file.exists():
        raise LabkitError(f"{out}: there are no results here. Run the study first: labkit run STUDY --out {out}")
    with about(file):
        try:
            content = json.loads(decode(read_bytes(file)))
            if content["format_version"] != FORMAT_VERSION:
                raise LabkitError(f"format_version is {content['format_version']!r}. Upgrade labkit to read it.")
            known = {each.name for each in fields(Entry)}
            entries = [Entry(**{key: stored[key] for key in stored.keys() & known}) for stored in content["entries"]]
            return [entry.completed() for entry in entries]
        except (ValueError, KeyError, TypeError, AttributeError):
            raise LabkitError("the file is damaged. Run the study again, which writes it anew.") from None


def load_results(out: PathLike) -> "pd.DataFrame":
    """The results in a folder as `labkit run` last left them: the rows of `summary.csv`, with ids as text.

    There is a row for each subject, analysis, movement and quantity. The subjects' `measures` have a column each, and
    so have `visit`, `group` and `movement`. An analysis whose `status` is not 'ok' has one row, without a value.
    `run_study` has an example.
    """
    import pandas as pd

    headings, rows = _table(read_summary(out))
    return pd.DataFrame(rows, columns=headings).astype(dict.fromkeys(_NUMBERS, float))


def _table(entries: Sequence[Entry]) -> tuple[list[str], Iterator[list[object]]]:
    labels = [_labels(entry) for entry in entries]
    measures = [_heading(name) for entry in entries for name in entry.measures]
    displaced = [heading for own in labels for heading in own]
    more = list(dict.fromkeys([*measures, *_VISIT_COLUMNS, *displaced]))
    rows = (row for entry, own in zip(entries, labels, strict=True) for row in _rows(entry, [*map(own.get, more)]))
    return [*_COLUMNS, *more], rows


def _heading(measure: str) -> str:
    return f"measures.{measure}" if measure in _COLUMNS else measure


def _labels(entry: Entry) -> dict[str, float | str | None]:
    """An entry's measures, visit, group and movement, by heading.

    A measure with one of those three names keeps its column, unless the study gives that column another value.
    """
    labels: dict[str, float | str | None] = {_heading(name): value for name, value in entry.measures.items()}
    for key in _VISIT_COLUMNS:
        name = getattr(entry, key)
        is_unstated = name is None or (key, name) == ("movement", "gait")
        if key not in labels:
            labels[key] = name
        elif not is_unstated and name != _as_name(labels[key]):
            labels[f"measures.{key}"] = labels[key]
            labels[key] = name
    return labels


def _as_name(value: float | str | None) -> str | None:
    return f"{value:.15g}" if isinstance(value, float | int) else value or None


def _rows(entry: Entry, labels: Sequence[object]) -> Iterator[list[object]]:
    who = entry.id, entry.person, entry.side, entry.analysis
    rest = entry.status, " ".join(entry.codes), entry.error, *labels
    for quantity, estimate in (entry.values or {"": {}}).items():
        yield [*who, quantity, *map(estimate.get, (*_NUMBERS, "verdict", "method")), *rest]
