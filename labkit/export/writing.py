"""The files of each trial: its points, its angles, and the model's motion."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from labkit import _markup
from labkit._errors import LabkitError, listed
from labkit._files import write_atomically
from labkit._types import Array
from labkit.export._coordinates import InverseKinematics
from labkit.export._limb import ExportedLimb
from labkit.export._mot import mot_text
from labkit.export._opensim_set import OpenSimSet
from labkit.export._trials import points_of, poses_in, stretch, trials_of, with_points
from labkit.recordings import Trial, write_c3d, write_trc

FORMATS = ("c3d", "trc", "csv", "mot")
_DOUBTFUL_MISS_MM = 20.0


def write_trials(
    limb: ExportedLimb,
    folder: Path,
    formats: Collection[str],
    inverse_kinematics: InverseKinematics | None,
    tools: OpenSimSet | None,
) -> dict[str, Any]:
    """Write the files, and return what the record says of each trial, by the name that its files have."""
    trials = trials_of(limb)
    points = points_of(limb, trials) if {"c3d", "trc"} & set(formats) else {}
    segments = {segment for segment, _ in points.values()} | set(
        inverse_kinematics.segments.values() if inverse_kinematics else ()
    )
    segments |= set(tools.segments if tools else ())
    angles = {
        (stretch(part.trial, part.time_s), result.analysis): part.columns
        for result in limb.results
        for part in result.trial_angles
    }
    writer, record = _Writer(limb, folder, formats), {}
    for stem, loaded in trials.items():
        time_s, poses = loaded.trial.time_s, poses_in(limb, loaded, segments)
        extended = with_points(loaded.trial, points, poses)
        writer.trial(f"trials/{stem}", extended)
        for result in limb.results:
            if columns := angles.get((stretch(loaded.name, time_s), result.analysis)):
                writer.csv(f"angles/{stem}.{result.analysis}.csv", time_s, columns)
                writer.mot(f"angles/{stem}.{result.analysis}.mot", time_s, columns)
        added = list(extended.markers)[len(loaded.trial.markers) :]
        record[stem] = {"source": loaded.name, "start_s": time_s[0], "end_s": time_s[-1], "added_points": added}
        if tools and (written := tools.write(stem, extended, poses)):
            record[stem]["opensim"] = written
        if inverse_kinematics and (motion := inverse_kinematics.follow(poses)).columns:
            writer.mot(f"motions/{stem}.mot", time_s, motion.columns)
            record[stem]["model_misses_mm"] = motion.misses_mm
            if far := [f"{name} by {mm:.0f} mm" for name, mm in motion.misses_mm.items() if mm > _DOUBTFUL_MISS_MM]:
                limb.inputs.caution(
                    "motion", f"In motions/{stem}.mot the model misses the {listed(far)} RMS. Check its joints."
                )
    return record


class _Writer:
    """Writes a file if its format is wanted, and tells what the format cannot hold."""

    def __init__(self, limb: ExportedLimb, folder: Path, formats: Collection[str]) -> None:
        self._caution, self._folder, self._formats = limb.inputs.caution, folder, formats

    def trial(self, stem: str, trial: Trial) -> None:
        try:
            if "c3d" in self._formats:
                write_c3d(trial, self._folder / f"{stem}.c3d")
            if "trc" in self._formats and trial.bodies:
                self._caution("format", "TRC cannot hold 6-DoF bodies, so its files have only markers and points.")
            if "trc" in self._formats and trial.markers:
                write_trc(Trial(trial.rate, trial.markers, start_s=trial.start_s), self._folder / f"{stem}.trc")
        except LabkitError as error:
            raise LabkitError(str(error).replace(str(self._folder / stem), stem)) from None

    def csv(self, name: str, time_s: Array, columns: Mapping[str, Array]) -> None:
        if "csv" in self._formats:
            rows = zip(time_s.tolist(), *(values.tolist() for values in columns.values()), strict=True)
            write_atomically(self._folder / name, _markup.csv_text(["time_s", *columns], rows))

    def mot(self, name: str, time_s: Array, columns: Mapping[str, Array]) -> None:
        if "mot" in self._formats and (
            text := mot_text(time_s, columns, lambda loss: self._caution("gaps", f"{name} {loss}"))
        ):
            write_atomically(self._folder / name, text)
