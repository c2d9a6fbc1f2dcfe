"""What the folder of results holds for a study, job by job."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from labkit.analyses.gait.result import file_stem
from labkit.batch.jobs import VISIT, Job, fingerprint_in, is_for_visits, plan, separate_analyses
from labkit.batch.store import Record, Store, is_whole, recorded_jobs
from labkit.cohort.summary import Entry
from labkit.comparison.names import SCORE
from labkit.report.contents import Part, parts_of
from labkit.study.limb import Limb
from labkit.study.study import Study
from labkit.study.subject import Subject
from labkit.study.visit import Visit

Entries = dict[tuple[str, str | None, str, str | None], Entry]
"""By id, side, analysis and movement"""
_USUAL = {"solver": "one-level", "local_frames": "least-squares"}
_NUMBERS = ("value", "low", "high")
_JUDGEMENTS = ("verdict", "source", "failed_checks")


def survey(study: Study, out: Path, planned: Iterable[Job] = ()) -> Entries:
    """Every job's entries, in the study's order.

    A job that is not `planned` is judged by the template that it last ran. Where two jobs give one entry, as a
    visit's and a user's template for one analysis do, the user's counts while it is current.
    """
    jobs = {(job.subject, job.name): job for job in plan(study, out)}
    jobs |= {(job.subject, job.name): job for job in _of_own_templates(study, out)}
    jobs |= {(job.subject, job.name): job for job in planned}

    entries: Entries = {}
    for job in sorted(jobs.values(), key=lambda job: job.own_template is not None):
        for key, entry in entries_of(study, job).items():
            if key not in entries or entry.status in ("ok", "failed") or entries[key].status != "ok":
                entries[key] = entry
    places = {subject: float(place) for place, subject in enumerate(study)}
    after_the_limbs = {name: places[visit.entry.limbs[-1].id] + 0.5 for name, visit in study.visits.items()}
    places = after_the_limbs | places
    return dict(sorted(entries.items(), key=lambda item: (places[item[1].id], item[1].analysis)))


def _of_own_templates(study: Study, out: Path) -> Iterator[Job]:
    """The jobs that last ran a template of the user's."""
    for subject in dict.fromkeys([*study, *study.visits]):
        for job in recorded_jobs(study.path, out, subject):
            if job.own_template is None:
                continue
            if job.name == VISIT and subject in study.visits and is_for_visits(job.own_template):
                yield replace(job, limbs=tuple(limb.id for limb in study.visits[subject].entry.limbs))
            elif subject in study:
                yield job


def entries_of(study: Study, job: Job) -> Entries:
    """A limb's job has one entry. A visit's has one for each part, and one for each movement's own values."""
    store = Store(job)
    record = store.record
    is_current = record is not None and record.fingerprint == fingerprint_in(study, job)
    state = _State(job, store, record if is_current else None)
    if job.limbs:
        entries = _of_visit(study.visits[job.subject], state)
    else:
        limb = study[job.subject].limb
        movement = limb.settings.gait_movement if job.name == "gait" else None
        entries = [state.filled(_blank(limb, job.name, movement), "", f"{job.name}.json")]
    return {(entry.id, entry.side, entry.analysis, entry.movement): entry for entry in entries}


@dataclass(frozen=True)
class StoredVisit:
    """What `visit.json` holds; nothing if it cannot be read."""

    movements: Mapping[str, Any] = field(default_factory=dict)
    failed: Mapping[Part, str] = field(default_factory=dict)


def stored_visit(path: Path) -> StoredVisit:
    try:
        stored = json.loads(path.read_bytes())
        failed = {Part(each["limb"], each["analysis"], each["movement"]): each["error"] for each in stored["failed"]}
        return StoredVisit(dict(stored["movements"]), failed)
    except (OSError, ValueError, KeyError, TypeError):
        return StoredVisit()


@dataclass(frozen=True)
class _State:
    """How a job stands."""

    job: Job
    store: Store
    record: Record | None
    """If it was made from today's settings, recordings and template"""

    def judged(self, entry: Entry, prefix: str) -> Entry:
        """The entry with its status. Its files are those whose names start with `prefix`."""
        if self.record is None:
            return replace(entry, status="outdated") if self.store.has_run else entry
        own = {name: digest for name, digest in self.record.files.items() if name.startswith((prefix, f"{VISIT}."))}
        if not is_whole(own, self.store.path):
            return replace(entry, status="outdated")
        page = f"{self.job.name}.html"
        report = f"{self.job.subject}/{page}" if page in self.record.files else None
        return replace(entry, status="failed" if self.record.error else "ok", error=self.record.error, report=report)

    def filled(self, entry: Entry, prefix: str, preferred: str) -> Entry:
        """The same, and with the values of the `preferred` file, or else of the first of its files that has any."""
        entry = self.judged(entry, prefix)
        if entry.status != "ok" or self.record is None:
            return entry
        names = [name for name in self.record.files if name.startswith(prefix) and name.endswith(".json")]
        names.sort(key=lambda name: name != preferred)
        result: dict[str, Any] = next(filter(None, (stored_result(self.store.path(name)) for name in names)), {})
        return replace(entry, **result)


def _blank(limb: Limb, analysis: str, movement: str | None) -> Entry:
    settings = limb.settings
    entry = Entry(
        settings.id,
        settings.person or (limb.visit.person if settings.both_id else settings.id),
        settings.side,
        analysis,
        "not run",
        settings.measures,
        settings.note,
        example=Subject.of(limb).is_example,
        standing=settings.static.file if settings.static else None,
        movement=movement,
        activity=settings.every_movement[movement].activity if movement else None,
    )
    return entry.at(limb.visit)


def _of_visit(visit: Visit, state: _State) -> list[Entry]:
    limbs = {limb.settings.id: limb for limb in visit.members}
    stored = stored_visit(state.store.path(f"{VISIT}.json")) if state.record else StoredVisit()
    entries = []
    for part in parts_of(visit.members):
        limb = limbs[part.limb]
        table = part.analysis if part.movement in (None, "gait") else None
        if state.job.own_template is None and table in separate_analyses(limb):
            continue
        prefix = f"{part.limb}/{file_stem(part.movement) if part.movement else part.analysis}."
        entry = state.filled(_blank(limb, part.analysis, part.movement), prefix, f"{prefix}json")
        if entry.status == "ok" and part in stored.failed:
            entry = replace(entry, status="failed", error=stored.failed[part])
        elif entry.status == "ok" and part.movement:
            comparison = stored.movements.get(part.movement, {}).get("comparison") or {}
            entry = _with_score(entry, comparison.get("limbs", {}).get(entry.side))
        entries.append(entry)

    for name, movement in stored.movements.items():
        limb = next(limb for limb in visit.members if name in limb.settings.every_movement)
        entry = state.judged(replace(_blank(limb, "gait", name), id=visit.id, side=None), f"{VISIT}.")
        own = _result_in({"values": movement["values"], "warnings": movement.get("reference_warnings", [])})
        entry = _with_score(replace(entry, **own), movement.get("comparison"))
        if entry.status == "ok" and (entry.values or entry.warnings):
            entries.append(_by_the_method_of(entry, [each for each in entries if each.movement == name]))
    return entries


def _with_score(entry: Entry, comparison: Mapping[str, Any] | None) -> Entry:
    """The entry with the Gait Profile Score of a comparison with the reference, if that has one."""
    score = _result_in(comparison).get("values", {}).get(SCORE)
    return _by_the_method_of(replace(entry, values={**entry.values, SCORE: score}), [entry]) if score else entry


def _by_the_method_of(entry: Entry, sources: Iterable[Entry]) -> Entry:
    """The entry, whose values are derived from those of `sources`, and so have their method."""
    methods = sorted({value["method"] for source in sources for value in source.values.values()})
    return replace(
        entry, values={name: {**value, "method": ", ".join(methods)} for name, value in entry.values.items()}
    )


def stored_result(path: Path) -> dict[str, Any]:
    """An entry's part of a result's JSON; empty if the file is something else, as a user's template may write."""
    try:
        return _result_in(json.loads(path.read_bytes(), parse_constant=lambda _: None))
    except (OSError, ValueError):
        return {}


def _result_in(result: Any) -> dict[str, Any]:
    try:
        values = {
            name: {**_checked(estimate), "method": _method(result.get("settings", {}), name)}
            for name, estimate in result["values"].items()
        }
        warnings = [{key: str(each[key]) for key in ("code", "message")} for each in result.get("warnings", [])]
        curves = {name: list(curve["mean"]) for name, curve in result["curves"].items()} if "curves" in result else {}
    except (ValueError, KeyError, TypeError, AttributeError):
        return {}
    return {"values": values, "curves": curves, "warnings": warnings, "summary": result.get("summary")}


def _checked(estimate: Any) -> dict[str, Any]:
    estimate = estimate if isinstance(estimate, dict) else {"value": estimate}
    numbers = {key: None if estimate[key] is None else float(estimate[key]) for key in estimate.keys() & _NUMBERS}
    return {key: numbers.get(key, estimate[key]) for key in (*_NUMBERS, *_JUDGEMENTS) if key in estimate}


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
