"""What the folder of results holds for a study, job by job."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from labkit.batch.jobs import Job, fingerprint, plan
from labkit.batch.store import Store, recorded_jobs
from labkit.cohort.summary import Entry
from labkit.study.study import Study

Entries = dict[tuple[str, str], Entry]
_USUAL = {"solver": "one-level", "local_frames": "least-squares"}
_NUMBERS = ("value", "low", "high")


def survey(study: Study, out: Path, planned: Iterable[Job] = ()) -> Entries:
    """Every job's entry, in the study's order. One that is not `planned` is judged by the template that it last ran."""
    usual = {(job.subject, job.name): job for job in plan(study, out)}
    recorded = {
        (job.subject, job.name): job
        for subject in study
        for job in recorded_jobs(study.path, out, subject)
        if job.own_template
    }
    jobs = usual | recorded | {(job.subject, job.name): job for job in planned}
    order = {subject: place for place, subject in enumerate(study)}
    return {key: entry_of(study, jobs[key]) for key in sorted(jobs, key=lambda key: (order[key[0]], key[1]))}


def entry_of(study: Study, job: Job) -> Entry:
    subject, store = study[job.subject], Store(job)
    settings = subject.limb.settings
    entry = Entry(subject.id, subject.person, settings.side, job.name, "not run", settings.measures, settings.note)
    entry = replace(entry, example=subject.is_example, standing=settings.static.file if settings.static else None)
    if not store.has_run:
        return entry
    if (record := store.current(fingerprint(job, subject))) is None:
        return replace(entry, status="outdated")
    report = f"{job.subject}/{job.name}.html" if f"{job.name}.html" in record.files else None
    if record.error:
        return replace(entry, status="failed", error=record.error, report=report)
    names = sorted(
        (name for name in record.files if name.endswith(".json")), key=lambda name: name != f"{job.name}.json"
    )
    result: dict[str, Any] = next(filter(None, (stored_result(job.folder / name) for name in names)), {})
    return replace(entry, status="ok", report=report, **result)


def stored_result(path: Path) -> dict[str, Any]:
    """An entry's part of a result's JSON; empty if the file is something else, as a user's template may write."""
    try:
        result = json.loads(path.read_bytes(), parse_constant=lambda _: None)
        values = {
            name: {**_checked(estimate), "method": _method(result.get("settings", {}), name)}
            for name, estimate in result["values"].items()
        }
        warnings = [{key: str(each[key]) for key in ("code", "message")} for each in result.get("warnings", [])]
        curves = {name: list(curve["mean"]) for name, curve in result["curves"].items()} if "curves" in result else {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    return {"values": values, "curves": curves, "warnings": warnings, "summary": result.get("summary")}


def _checked(estimate: Any) -> dict[str, Any]:
    estimate = estimate if isinstance(estimate, dict) else {"value": estimate}
    numbers = {key: None if estimate[key] is None else float(estimate[key]) for key in estimate.keys() & _NUMBERS}
    return {key: numbers.get(key, estimate[key]) for key in (*_NUMBERS, "verdict") if key in estimate}


def _method(settings: Mapping[str, Any], quantity: str) -> str:
    """What sets a value apart from others of its name, with which it must not be pooled."""
    for name, joint in sorted(settings.items(), key=lambda item: -len(item[0])):  # hip_left before hip
        if isinstance(joint, dict) and "method" in joint and quantity.startswith(f"{name}_"):
            return joint["method"]
    fixed = (f"{name} = {value:g}" for name, value in sorted(settings.get("fixed", {}).items()))
    priors = (f"{name} near {mean:g} ± {sd:g}" for name, (mean, sd) in sorted(settings.get("prior", {}).items()))
    variants = (settings[key] for key, usual in _USUAL.items() if settings.get(key, usual) != usual)
    without_movement = "landmarks alone" if settings.get("trials") == [] else None
    return ", ".join(filter(None, [settings.get("model"), without_movement, *variants, *fixed, *priors]))
