"""The recordings that a study names: found, read once, and fingerprinted."""

import glob
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from labkit._errors import LabkitError, about, listed
from labkit._files import read_bytes, relative_name
from labkit.inputs.corrections import mend
from labkit.inputs.patterns import expanded, matching_files, with_same_wildcards
from labkit.recordings import Trial
from labkit.recordings.channels import Channels
from labkit.recordings.read import parse_force_file, parse_trial
from labkit.recordings.readers.forces import ForceFile
from labkit.settings.corrections import Mendings
from labkit.settings.tables import Recording

_NONE = np.empty(0)


@dataclass(frozen=True, eq=False)
class Loaded:
    """A trial, already mended and trimmed, under the name that results and messages give it."""

    name: str
    trial: Trial
    sha256: str
    companions: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of any other file that went into the trial, by name"""
    dropped: tuple[str, ...] = ()
    """The markers that the study's `mend` took out"""
    passed_over: tuple[str, ...] = ()
    """The markers that a glob under `mend` names, and that the file lacks"""

    def drops(self, marker: str) -> bool:
        """Whether a marker, by any name that would find it, is one of those `dropped`."""
        return marker not in self.trial.markers and marker in Channels(dict.fromkeys(self.dropped, _NONE), "marker")


class Files:
    """Recordings relative to one folder. A file is read again when it has changed on disk."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._read: dict[str, tuple[object, Trial, str]] = {}
        self._forces: dict[str, tuple[object, ForceFile, str]] = {}

    def path(self, recording: Recording) -> Path:
        return self.folder / expanded(recording.file, self.folder)

    def stamp(self, recording: Recording) -> tuple[int, int] | None:
        """Something that changes whenever the file does; None if it is not there."""
        try:
            status = self.path(recording).stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size

    def exists(self, file: str) -> bool:
        """Whether a path names a file, in any letter case."""
        return bool(matching_files(glob.escape(file.replace("\\", "/")), self.folder))

    def matches(self, recording: Recording) -> list[Recording]:
        """The files of a glob, with 2 before 10. A glob that matches nothing comes back as it is."""
        is_one_file = self.stamp(recording) or not glob.has_magic(recording.file)
        found = []
        for file in [recording.file] if is_one_file else matching_files(recording.file, self.folder):
            forces = recording.forces and self._forces_of(file, recording.file, recording.forces)
            found.append(recording.model_copy(update={"file": file, "forces": forces}))
        return found or [recording]

    def _forces_of(self, file: str, pattern: str, forces: str) -> str:
        """The file of forces that goes with one match of a glob."""
        if not glob.has_magic(forces) or self.stamp(Recording(file=forces)):
            return forces
        wanted = with_same_wildcards(forces, expanded(pattern, self.folder), file)
        matches = matching_files(wanted, self.folder)
        return matches[0] if len(matches) == 1 else wanted

    def expand(self, recordings: Iterable[Recording]) -> list[Recording]:
        """The files of several entries, each once."""
        return list(dict.fromkeys(match for recording in recordings for match in self.matches(recording)))

    def sources(self, recordings: Iterable[Recording]) -> list[Recording]:
        """Every file that several entries read: the recordings, then their files of forces."""
        expanded = self.expand(recordings)
        return [*expanded, *dict.fromkeys(Recording(file=each.forces) for each in expanded if each.forces)]

    def whole(self, recording: Recording) -> Loaded:
        """One file as it was recorded, neither mended nor trimmed."""
        path, stamp = self.path(recording), self.stamp(recording)
        state = stamp, recording.units, recording.rate
        if recording.file not in self._read or self._read[recording.file][0] != state:
            with about(recording.file):
                if stamp is None and glob.has_magic(recording.file):
                    raise LabkitError("no file matches this pattern. Paths start from the study file's folder.")
                content = read_bytes(path)
                trial = parse_trial(content, path, recording.units, recording.rate)
            self._read[recording.file] = state, trial, hashlib.sha256(content).hexdigest()
        return Loaded(relative_name(path, self.folder), *self._read[recording.file][1:])

    def load(self, recording: Recording, mendings: Mendings | None = None) -> Loaded:
        """One file with its forces, mended and trimmed. The entry may be a glob if it matches only one."""
        matches = self.matches(recording)
        if len(matches) > 1:
            raise LabkitError(
                f"{recording.file}: this matches {len(matches)} files where one is needed. Name that one."
            )
        whole = self.whole(matches[0])
        if matches[0].forces:
            whole = self._with_forces(whole, Recording(file=matches[0].forces))
        with about(recording.file):
            mended = mend(whole.trial, whole.name, mendings or {})
            trial = mended.trial
            if recording.start_s is not None or recording.end_s is not None:
                trial = trial.trim(recording.start_s, recording.end_s)
        return replace(whole, trial=trial, dropped=mended.dropped, passed_over=mended.passed_over)

    def _with_forces(self, whole: Loaded, forces: Recording) -> Loaded:
        """A trial with the plates of a force file in place of its own."""
        path, stamp = self.path(forces), self.stamp(forces)
        name = relative_name(path, self.folder)
        notes: list[str] = []
        with about(forces.file):
            if stamp is None and len(several := matching_files(forces.file, self.folder)) > 1:
                raise LabkitError(f"this matches {listed(several)}, and {whole.name} needs one file. Name that one.")
            if forces.file not in self._forces or self._forces[forces.file][0] != stamp:
                content = read_bytes(path)
                self._forces[forces.file] = stamp, parse_force_file(content), hashlib.sha256(content).hexdigest()
            _, force_file, sha256 = self._forces[forces.file]
            markers = np.array([path[:: 1 + whole.trial.frames // 20] for path in whole.trial.markers.values()])
            plates = force_file.beside(whole.trial.time_s, markers, notes)
        trial = whole.trial.replace(plates=plates, notes=[*whole.trial.notes, *(f"{name}: {note}" for note in notes)])
        return replace(whole, trial=trial, companions={name: sha256})
