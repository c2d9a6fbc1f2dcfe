"""What a visit's notebook does where nobody clicks: compute everything, and write its files and its report."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError
from labkit._files import PathLike, write_atomically
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.result import FORMAT_VERSION
from labkit.batch.jobs import VISIT
from labkit.batch.store import BOOKS
from labkit.report.contents import Contents, Part, contents_of
from labkit.report.document import Document, visit_report
from labkit.study.visit import Visit


@dataclass(frozen=True, repr=False)
class WrittenVisit:
    """What `write_visit` made. In a notebook it shows the report."""

    report: Path
    files: Sequence[Path]
    """All of them, with the report"""
    failed: Mapping[Part, str]
    """The analyses and movements that have no result, with the cause"""
    document: Document

    def _repr_html_(self) -> str:
        return self.document._repr_html_()

    def __repr__(self) -> str:
        return "\n".join([f"{len(self.files)} files, with {self.report.name}.", *dict.fromkeys(self.failed.values())])


def write_visit(visit: Visit, folder: PathLike) -> WrittenVisit:
    """Run every analysis and movement of a visit, and write the results and the report into `folder`.

    The folder gets `visit.html`, `visit.json`, and a folder for each limb with its JSON and CSV files. An analysis
    that fails is named in the report and costs no other. Only if all fail is the first error raised.

    Examples
    --------
    >>> import labkit, labkit.workspace
    >>> _ = labkit.workspace.create(Path("example"))
    >>> written = write_visit(labkit.load_study("example/study.toml").visits["S01"], "out")
    >>> sorted(path.relative_to("out").as_posix() for path in written.files)
    ['S01/ankle.angles.csv', 'S01/ankle.json', 'visit.html', 'visit.json']
    """
    target = Path(folder).expanduser()
    contents = contents_of(visit, _reference_cache(target))
    if not contents.results and not contents.failed:
        raise LabkitError(f"visit {visit.id}: there is nothing to run. Give it a movement, or a table such as leg.")

    files = []
    first_walks = {limb.settings.id: limb.settings.gait_movement for limb in visit.members}
    for part, result in contents.results.items():
        written = result.write(target / part.limb)
        files += written
        if isinstance(result, GaitResult) and part.movement == first_walks[part.limb] != "gait":
            files += [_copy(path, "gait" + path.name.removeprefix(result.file_stem)) for path in written]
    record, report = target / f"{VISIT}.json", target / f"{VISIT}.html"
    write_atomically(record, json.dumps(_record(visit, contents), indent=2, allow_nan=False) + "\n")
    document = visit_report(visit, contents)
    write_atomically(report, document.html)
    if not contents.results:
        raise LabkitError(next(iter(contents.failed.values())))
    return WrittenVisit(report, [*files, record, report], contents.failed, document)


def _reference_cache(folder: Path) -> Path | None:
    """In a run, a job writes into the books of OUT. The jobs share a reference group's curves there."""
    books = folder.absolute().parent.parent
    return books / ".references" if books.name == BOOKS else None


def _copy(path: Path, name: str) -> Path:
    write_atomically(path.with_name(name), path.read_bytes())
    return path.with_name(name)


def _record(visit: Visit, contents: Contents) -> dict[str, Any]:
    """The content of `visit.json`: what belongs to neither limb."""
    movements = {}
    for name, movement in contents.movements.items():
        whole = movement.to_dict()
        movements[name] = {key: whole[key] for key in ("activity", "values", "warnings")}
        if compared := contents.comparisons.get(name):
            movements[name]["comparison"] = compared.comparison.to_dict() if compared.comparison else None
            movements[name]["reference_warnings"] = [
                {"code": each.code, "message": each.message} for each in compared.warnings
            ]
    return {
        "format_version": FORMAT_VERSION,
        "id": visit.id,
        "person": visit.person,
        "visit": visit.name,
        "group": visit.group,
        "measures": visit.measures,
        "limbs": {limb.settings.id: limb.settings.side for limb in visit.members},
        "movements": movements,
        "failed": [asdict(part) | {"error": error} for part, error in contents.failed.items()],
    }
