"""`summary.csv` and `index.html` for a folder of results."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labkit import _markup
from labkit._batch.jobs import Job, plan
from labkit._batch.report import page
from labkit._files import write_atomically
from labkit._study.study import Study
from labkit.results._result import label, shown

_COLUMNS = (
    "id",
    "person",
    "side",
    "analysis",
    "quantity",
    "value",
    "low",
    "high",
    "verdict",
    "status",
    "warnings",
    "error",
)
_HEADLINE_VALUES = 6


@dataclass(frozen=True)
class Entry:
    """What a job left behind."""

    job: Job
    status: str
    """'ok', 'failed', or 'earlier run' for a result that this run did not redo"""
    error: str | None
    result: dict[str, Any]

    @property
    def values(self) -> dict[str, dict[str, Any]]:
        return self.result.get("values", {})

    @property
    def warnings(self) -> list[dict[str, str]]:
        return self.result.get("warnings", [])

    @property
    def note(self) -> str | None:
        return self.result.get("settings", {}).get("note")

    @property
    def report(self) -> str | None:
        path = self.job.file(".html")
        return path.relative_to(self.job.out).as_posix() if path.exists() else None


def stored_result(job: Job) -> dict[str, Any]:
    """The job's JSON; empty if it wrote none that can be read."""
    try:
        result = json.loads(job.file(".json").read_bytes())
    except (OSError, ValueError):
        return {}
    return result if isinstance(result, dict) else {}


def write_summary(study: Study, out: Path, outcomes: Mapping[Job, str | None]) -> None:
    """Summarise the jobs that just ran, given with their errors, and the study's other results that `out` holds."""
    entries = {
        (job.subject, job.name): Entry(job, "earlier run", None, result)
        for job in plan(study, out)
        if job not in outcomes and (result := stored_result(job))
    }
    for job, error in outcomes.items():
        entries[job.subject, job.name] = Entry(
            job, "failed" if error else "ok", error, {} if error else stored_result(job)
        )
    order = {subject: place for place, subject in enumerate(study)}
    listed = [entries[key] for key in sorted(entries, key=lambda key: (order[key[0]], key[1]))]
    rows = (row for entry in listed for row in _rows(study, entry))
    write_atomically(out / "summary.csv", _markup.csv_text(_COLUMNS, rows))
    sections = [_section(name, listed) for name in dict.fromkeys(entry.job.name for entry in listed)]
    write_atomically(out / "index.html", page("index.html", title=f"Results of {study.path.name}", sections=sections))


def _rows(study: Study, entry: Entry) -> Iterator[list[object]]:
    subject = study[entry.job.subject]
    who = [subject.id, subject.person, entry.result.get("side", subject._settings.side), entry.job.name]
    codes = " ".join(dict.fromkeys(warning["code"] for warning in entry.warnings))
    for quantity, estimate in (entry.values or {"": {}}).items():
        yield [
            *who,
            quantity,
            *map(estimate.get, ("value", "low", "high", "verdict")),
            entry.status,
            codes,
            entry.error,
        ]


def _section(name: str, entries: list[Entry]) -> dict[str, Any]:
    own = [entry for entry in entries if entry.job.name == name]
    quantities = list(dict.fromkeys(quantity for entry in own for quantity in entry.values))[:_HEADLINE_VALUES]
    rows = [(entry, [_cell(entry.values.get(quantity, {})) for quantity in quantities]) for entry in own]
    return {"name": label(name), "headings": list(map(label, quantities)), "rows": rows}


def _cell(estimate: dict[str, Any]) -> str:
    has_interval = estimate.get("low") is not None and estimate.get("high") is not None
    return shown(estimate.get("value")) + (
        f" ± {shown((estimate['high'] - estimate['low']) / 2)}" if has_interval else ""
    )
