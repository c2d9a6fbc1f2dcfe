"""What a limb's export and a visit's share: the model that they start from, and the record that they end with."""

import contextlib
import hashlib
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError, about
from labkit._files import PathLike, read_bytes, relative_name
from labkit._version import __version__
from labkit.analyses.result import Caution
from labkit.export._limb import ExportedLimb
from labkit.export._report import Export, JointChange
from labkit.export.folder import publish
from labkit.export.opensim.model import Model
from labkit.export.sources import model_of
from labkit.settings.tables import recordings_in
from labkit.study.subject import Subject


@dataclass(frozen=True)
class SourceModel:
    """The user's scaled OpenSim model."""

    path: Path
    sha256: str
    model: Model

    @property
    def copy(self) -> str:
        """The name of the exported copy."""
        return self.path.with_suffix(".osim").name


def read_model(subject: Subject, given: PathLike | None) -> SourceModel | None:
    if (path := model_of(subject, given)) is None:
        return None
    with about(relative_name(path, subject.limb.study_path.parent)):
        content = read_bytes(path)
        return SourceModel(path, hashlib.sha256(content).hexdigest(), Model(content))


@contextlib.contextmanager
def staging(place: str, target: Path) -> Iterator[Path]:
    """An empty folder in which to make the files. Errors within start with `place`."""
    try:
        with about(place), tempfile.TemporaryDirectory() as scratch:
            yield Path(scratch)
    except OSError as error:
        raise LabkitError(
            f"{place}: {error.filename or target}: {error.strerror}. Check its permissions and the free space."
        ) from None


def publish_export(
    exported_id: str,
    limbs: Sequence[ExportedLimb],
    staged: Path,
    target: Path,
    source: SourceModel | None,
    changes: Sequence[JointChange],
    trials: Mapping[str, Any],
    warnings: Sequence[Caution],
) -> Export:
    """Put the `staged` files into `target`, with their record."""
    record = {
        "id": exported_id,
        "analyses": list(dict.fromkeys(result.analysis for result in limbs[0].results)),
        "model": source.copy if source else None,
        "joints": list(map(asdict, changes)),
        "trials": trials,
        "warnings": [{"code": each.code, "message": each.message} for each in warnings],
        "provenance": _provenance(limbs, source),
    }
    files = publish(staged, target, record, [*_input_files(limbs), *([source.path] if source else [])])
    return Export(files=files, model=target / source.copy if source else None, joints=changes, warnings=warnings)


def _input_files(limbs: Sequence[ExportedLimb]) -> Iterator[Path]:
    for limb in (each.subject.limb for each in limbs):
        yield limb.study_path
        yield from map(limb.files.path, limb.files.sources(recordings_in(limb.settings)))


def _provenance(limbs: Sequence[ExportedLimb], source: SourceModel | None) -> dict[str, Any]:
    hashes: dict[str, str] = {}
    for limb in limbs:
        hashes |= {entry["path"]: entry["sha256"] for result in limb.results for entry in result.provenance["inputs"]}
        hashes |= limb.inputs.hashes
    if source:
        hashes[relative_name(source.path, limbs[0].subject.limb.study_path.parent)] = source.sha256
    return {"labkit_version": __version__, "inputs": [{"path": name, "sha256": sha} for name, sha in hashes.items()]}
