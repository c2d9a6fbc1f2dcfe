"""Read a table of ground reaction forces: OpenSim's .mot and .sto, Cortex's .forces, or plain text."""

import re
from dataclasses import dataclass, replace

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array, Mask
from labkit.recordings._limits import check_size
from labkit.recordings.numbers import is_number, to_number, to_numbers
from labkit.recordings.plates import Plate
from labkit.recordings.raw import cut_short, millimetres, moment_arm_millimetres
from labkit.recordings.readers.force_headings import PlateColumns, is_opensim_heading, plate_columns
from labkit.recordings.readers.headings import FRAME, SECONDS, TIME, count_triples, is_unit, split_unit
from labkit.recordings.readers.layout import Layout, refuse_summary_row
from labkit.recordings.readers.nexus import is_nexus, sections
from labkit.recordings.readers.wide import setting, stated_rate
from labkit.recordings.table import SPACES, Table, cell_at, filled

_MM_PER_M = 1000.0
_FARTHEST_POINT_M = 100.0
_FARTHEST_PLAIN_POINT_M = 20.0
_LONGEST_FREE_ARM_M = 0.3
"""A foot's free moment is about 0.005 m times its vertical force."""
_FIRM_LOAD_N = 100.0


@dataclass(frozen=True, eq=False)
class ForceFile:
    """The plates of a force file, in the order of its columns."""

    plates: tuple[Plate, ...]
    counts_samples: bool
    """Whether the file has no clock. The plates' times are then the numbers of its rows, from 0."""
    notes: tuple[str, ...]

    def at_rate(self, rate: float | None, start_s: float = 0.0) -> tuple[Plate, ...]:
        """The plates. `rate` and `start_s` are for a file that has no clock."""
        if not self.counts_samples:
            return self.plates
        if rate is None or not 0 < rate < np.inf:
            raise LabkitError(
                "this file of forces counts samples, and states no rate. Give the rate, or name the file beside its "
                'trial, as in { file = "walk.trc", forces = "walk.txt" }.'
            )
        return tuple(replace(plate, time_s=start_s + plate.time_s / rate) for plate in self.plates)

    def beside(self, time_s: Array, markers: Array, notes: list[str]) -> tuple[Plate, ...]:
        """The plates on the clock of a trial's frames, with the forces on the person.

        `markers` (..., 3) are some of that trial's positions. What was changed is added to `notes`.
        """
        rate = _rate_that_spans(len(self.plates[0].time_s), time_s) if self.counts_samples else None
        plates = self.at_rate(rate, time_s[0])
        first_s, last_s = plates[0].time_s[[0, -1]]
        if last_s < time_s[0] or first_s > time_s[-1]:
            raise LabkitError(
                f"the forces run from {first_s:g} to {last_s:g} s, and the markers from {time_s[0]:g} to "
                f"{time_s[-1]:g} s. Name the forces that were recorded with this trial, on its clock."
            )
        notes += self.notes
        pushes_down = [_points_away_from(markers, plate) for plate in plates]
        if any(pushes_down):
            notes.append("The forces point into the floor, so they are read as those on the plates, and reversed.")
        return tuple(_reversed(plate) if down else plate for plate, down in zip(plates, pushes_down, strict=True))


def is_force_file(table: Table) -> bool:
    """Whether `table` has the headings of a force and its point."""
    return _headings_row(table) is not None


def holds_only_forces(table: Table) -> bool:
    """Whether `table` is a force file, and has too few other columns of X, Y and Z to be a recording of markers."""
    if is_nexus(table) or (at := _headings_row(table)) is None:
        return False
    headings = table.head[at]
    of_plates = set(_indices(plate_columns(headings)))
    others = [heading for index, heading in enumerate(headings) if index not in of_plates]
    return any(map(is_opensim_heading, headings)) or count_triples(others) < 3


def parse_forces(table: Table) -> ForceFile:
    """The plates of a force file, or of the Devices section of a Nexus export."""
    if is_nexus(table):
        table = next(iter(sections(table, "devices")), table)
    if (at := _headings_row(table)) is None:
        raise LabkitError(
            "this is no file of forces. Each plate needs columns for its force and its centre of pressure, such as "
            "ground_force_vx and ground_force_px, or Fx and COPx, for x, y and z."
        )
    headings, data = _headings_and_data(table, at)
    promised = to_number(setting(table.head[:at], "nRows|datarows|NumberOfSamples|NO_OF_SAMPLES")) or 0
    whole = data.whole_rows(promised)
    check_size(frames=len(whole))
    refuse_summary_row(whole)
    if len(whole) < 2:
        raise LabkitError("there are fewer than two samples of force. Export or copy the file again.")
    notes: list[str] = []
    if len(whole) < max(len(data), promised):
        notes.append(cut_short(len(whole), int(promised) if len(whole) < promised < np.inf else None))

    plates = plate_columns(headings)
    clock = _clock_column(headings)
    used = _indices(plates)
    if clock is not None:
        used.append(clock)
    numbers = to_numbers(Layout(width=len(headings)).aligned(whole), len(whole), used)
    numbers[np.isinf(numbers)] = np.nan
    by_column = dict(zip(used, numbers.T, strict=True))

    time_s = None if clock is None else _times(by_column[clock], headings[clock], whole)
    if time_s is None and (rate := stated_rate(table.head[:at])):
        time_s = np.arange(len(whole)) / rate
    rows = np.arange(len(whole), dtype=float) if time_s is None else time_s
    is_opensim = any(map(is_opensim_heading, headings))
    read = tuple(_plate(rows, by_column, columns, is_opensim, notes) for columns in plates)
    return ForceFile(read, time_s is None, tuple(dict.fromkeys(notes)))


def _headings_row(table: Table) -> int | None:
    rows = (at for at, cells in enumerate(table.head) if len(cells) >= 5 and not is_number(cells[1]))
    return next((at for at in rows if plate_columns(table.head[at])), None)


def _indices(plates: list[PlateColumns]) -> list[int]:
    return [column.at for columns in plates for axes in columns.values() for column in axes.values()]


def _headings_and_data(table: Table, at: int) -> tuple[list[str], Table]:
    """The headings, with the units of a row below them put in, and the rows of numbers."""
    headings = filled(table.cells(at))
    headings[0] = headings[0].lstrip("#% ")  # a comment sign
    if table.delimiter == SPACES and not headings[0]:
        del headings[0]
    units = [cell.strip("()[]") for cell in table.cells(at + 1)]
    if any(map(is_number, units)):
        return headings, table.part(at + 1)
    below = [cell_at(units, column) for column in range(len(headings))]
    joined = [
        f"{heading} ({unit})" if is_unit(unit) else heading for heading, unit in zip(headings, below, strict=True)
    ]
    return joined, table.part(at + 2)


def _clock_column(headings: list[str]) -> int | None:
    """The column of times, or else that of sample numbers."""
    bare = [split_unit(heading)[0] for heading in headings]
    for pattern in (TIME, FRAME):
        for column, heading in enumerate(bare):
            if pattern.fullmatch(heading) and not any(re.fullmatch(r"(?i)sub[ _]?frame", other) for other in bare):
                return column
    return None


def _times(values: Array, heading: str, rows: Table) -> Array | None:
    """A clock's column in seconds; None if it counts samples."""
    if not (rises := np.diff(values) > 0).all():
        raise LabkitError(f"line {rows.row(int(rises.argmin()) + 1)[0]}: the time does not rise. Export it again.")
    bare, unit = split_unit(heading)
    if TIME.fullmatch(bare) and (unit.casefold() in SECONDS or np.median(np.diff(values)) < 0.5):
        return _evened(values * SECONDS.get(unit.casefold(), 1.0))
    if (skips := np.diff(values) > 1.5 * np.median(np.diff(values))).any():
        line = rows.row(int(skips.argmax()) + 1)[0]
        raise LabkitError(f"line {line}: samples are missing before it. Export it again, or give the times in seconds.")
    return None


def _evened(time_s: Array) -> Array:
    """An even clock, if the times are one but for their rounding."""
    even, step = np.linspace(time_s[0], time_s[-1], len(time_s), retstep=True)
    return even if np.abs(time_s - even).max() < 0.25 * step else time_s


def _rate_that_spans(samples: int, time_s: Array) -> float:
    """The rate at which so many samples last as long as a trial: a multiple of its rate, or else of 100 Hz."""
    frames = len(time_s)
    frame_rate = round((frames - 1) / float(np.ptp(time_s)), 6) if frames > 1 else 1.0
    for base in (frame_rate, 100.0):
        rate = base * round(samples / frames * frame_rate / base)
        if rate and abs(samples / rate * frame_rate - frames) <= 1:
            return rate
    raise LabkitError(
        f"the file counts samples and states no rate, and its {samples} samples do not share out over the trial's "
        f"{frames} frames. Name the forces of this trial, or write 'Rate: 1000' or the like above the headings."
    )


def _plate(
    time_s: Array, by_column: dict[int, Array], columns: PlateColumns, is_opensim: bool, notes: list[str]
) -> Plate:
    def vector(quantity: str) -> Array:
        absent = np.zeros(len(time_s))
        own = columns[quantity]
        parts = [by_column[own[axis].at] if axis in own else absent for axis in "xyz"]
        is_optional = quantity == "moment"
        return np.column_stack([absent if is_optional and np.isnan(part).all() else part for part in parts])

    def unit(quantity: str) -> str:
        return next((column.unit for column in columns[quantity].values() if column.unit), "")

    force, point, moment = vector("force"), vector("point"), vector("moment")
    if unit("force").casefold() not in ("", "n"):
        raise LabkitError(f"its forces are in {unit('force')}. Export them in newtons.")
    unloaded = ~force.any(axis=1)  # then some programs write NaN for the rest
    point[unloaded] = np.nan_to_num(point[unloaded])
    moment[unloaded] = np.nan_to_num(moment[unloaded])
    total = np.nansum(force, axis=0)
    upward = np.abs(total).argmax() if total.any() else 1
    normal = np.copysign(np.eye(3)[upward], total[upward]) + 0.0
    firm = (force @ normal > _FIRM_LOAD_N) & np.isfinite(np.hstack([force, point, moment])).all(axis=1)

    point *= millimetres(unit("point")) or _unit_of_points(point[firm], is_opensim)
    stated_mm = moment_arm_millimetres(unit("moment"))
    for unit_mm in [stated_mm] if stated_mm else [_MM_PER_M, 1.0]:
        plate = _about_the_point(Plate(time_s, force, unit_mm * moment, point, normal), firm)
        if _is_a_foots(plate, firm):
            if is_opensim and unit_mm == 1.0 and not stated_mm:
                notes.append("The torques are too large for N·m, which OpenSim's files hold. They are read as N·mm.")
            return plate
    return _about_the_point(Plate(time_s, force, (stated_mm or _MM_PER_M) * moment, point, normal), firm)


def _unit_of_points(points: Array, is_opensim: bool) -> float:
    """Metres or millimetres, in mm. OpenSim's files are in metres."""
    distance = float(np.median(np.linalg.norm(points, axis=1))) if len(points) else 0.0
    if is_opensim and distance > _FARTHEST_POINT_M:
        raise LabkitError(
            f"its forces act {distance:.0f} m from the origin. Write the points in metres and the moments in N·m, "
            "as OpenSim does."
        )
    return _MM_PER_M if is_opensim or distance < _FARTHEST_PLAIN_POINT_M else 1.0


def _about_the_point(plate: Plate, firm: Mask) -> Plate:
    """Many files give the centre of pressure p, but the moment M about a fixed point q of the plate.

    Then M = (p - q) × F + T, where the free moment T is normal to the plate. So q = p - n × M / (n · F) stays put
    while p moves. Such a plate gets T for its moment.
    """
    if not firm.any():
        return plate
    vertical_force = plate.force[firm] @ plate.normal
    pivots = plate.point[firm] - np.cross(plate.normal, plate.moment[firm]) / vertical_force[:, None]
    if not np.linalg.norm(pivots.std(axis=0)) < 0.3 * np.linalg.norm(plate.point[firm].std(axis=0)) - 1e-6:
        return plate
    about_the_point = plate.moment - np.cross(plate.point - pivots.mean(axis=0), plate.force)
    return replace(plate, moment=np.outer(about_the_point @ plate.normal, plate.normal))


def _is_a_foots(plate: Plate, firm: Mask) -> bool:
    """Whether the moment is small enough to come from a foot within the laboratory."""
    if not firm.any():
        return True
    vertical_force = plate.force[firm] @ plate.normal
    free_arm_mm = np.median(np.abs(plate.free_moment[firm] @ plate.normal) / vertical_force)
    reach_mm = np.median(np.linalg.norm(plate.centre_of_pressure[firm] - plate.point[firm], axis=1))
    return bool(free_arm_mm < _MM_PER_M * _LONGEST_FREE_ARM_M and reach_mm < _MM_PER_M * _FARTHEST_PLAIN_POINT_M)


def _points_away_from(markers: Array, plate: Plate) -> bool:
    """Whether the person is on the side of a plate that its forces point away from."""
    firm = plate.force @ plate.normal > _FIRM_LOAD_N
    if not firm.any():
        return False
    heights = markers.reshape(-1, 3) @ plate.normal
    heights = heights[np.isfinite(heights)] - np.median(np.nan_to_num(plate.point[firm]) @ plate.normal)
    return bool(len(heights) and np.percentile(heights, 90) < 0 and np.median(heights) < -100)


def _reversed(plate: Plate) -> Plate:
    return replace(plate, force=-plate.force, moment=-plate.moment, normal=-plate.normal + 0.0)
