"""Recognise a file by its content and hand it to its reader."""

import warnings
from pathlib import Path

from labkit._errors import LabkitError, LabkitWarning, about, listed
from labkit._files import PathLike, decode, read_bytes
from labkit.recordings.plates import Plate
from labkit.recordings.raw import NoChannelsError, RawRecording
from labkit.recordings.readers.c3d import is_c3d, parse_c3d
from labkit.recordings.readers.first_principles import is_first_principles, parse_first_principles
from labkit.recordings.readers.forces import ForceFile, holds_only_forces, is_force_file, parse_forces
from labkit.recordings.readers.motive import is_motive, parse_motive
from labkit.recordings.readers.ndi_binary import is_ndi_binary, parse_ndi_binary
from labkit.recordings.readers.ndi_track import is_ndi_track, parse_ndi_track
from labkit.recordings.readers.nexus import is_nexus, parse_nexus
from labkit.recordings.readers.qualisys import is_qualisys, parse_qualisys
from labkit.recordings.readers.storage import is_storage, parse_storage
from labkit.recordings.readers.trc import is_trc, parse_trc
from labkit.recordings.readers.unsupported import refuse_unsupported
from labkit.recordings.readers.visual3d import is_visual3d, parse_visual3d
from labkit.recordings.readers.visual3d_listing import is_visual3d_listing, parse_visual3d_listing
from labkit.recordings.readers.wide import parse_wide
from labkit.recordings.table import SPACES, Table
from labkit.recordings.trial import Trial
from labkit.recordings.xlsx import is_workbook, read_sheets

SUFFIXES = (".c3d", ".trc", ".csv", ".tsv", ".txt", ".xlsx", ".xls", ".n3d", ".dat", ".emt", ".sto")

_TEXT_FORMATS = (
    (is_storage, parse_storage),
    (is_trc, parse_trc),
    (is_nexus, parse_nexus),
    (is_qualisys, parse_qualisys),
    (is_motive, parse_motive),
    (is_first_principles, parse_first_principles),
    (is_ndi_track, parse_ndi_track),
    (is_visual3d, parse_visual3d),
    (is_visual3d_listing, parse_visual3d_listing),
)


def read_trial(path: PathLike, *, units: str | None = None, rate: float | None = None) -> Trial:
    """Read a recording, whose format is recognised by its content.

    That may be C3D, TRC, an export of Vicon, Qualisys, OptiTrack, NDI, BTS, Visual3D or OpenSim, or a plain table in
    text or XLSX. Anything odd, such as a file that is cut short, raises a `LabkitWarning` and is kept in `Trial.notes`.

    Parameters
    ----------
    path : path
    units : {"mm", "cm", "m", "in"}, optional
        For a file that states none, or the wrong one.
    rate : float, optional
        In Hz, likewise.

    Returns
    -------
    Trial
        In millimetres, in the file's own axes.

    Examples
    --------
    >>> _ = Path("heel.csv").write_text("time,HEEL_x,HEEL_y,HEEL_z\\n0.00,0.1,0.2,0.3\\n0.01,0.1,0.2,0.4\\n")
    >>> read_trial("heel.csv", units="m").markers["HEEL"].tolist()
    [[100.0, 200.0, 300.0], [100.0, 200.0, 400.0]]
    """
    file = Path(path).expanduser()
    with about(path):
        trial = parse_trial(read_bytes(file), file, units, rate)
    for note in trial.notes:
        warnings.warn(f"{path}: {note}", LabkitWarning, stacklevel=2)
    return trial


def read_forces(path: PathLike, *, rate: float | None = None) -> tuple[Plate, ...]:
    """Read the plates of a force file, in the order of its columns.

    That is OpenSim's .mot or .sto, with columns like `ground_force_vx`, or a table with columns like `Fx`, `COPx` and
    `Tz`. `trial.replace(plates=read_forces(path))` joins the plates to a trial on the same clock.

    Parameters
    ----------
    path : path
    rate : float, optional
        In Hz, for a file that counts its samples and states no rate.

    Examples
    --------
    >>> headings = " ".join(f"ground_force_{part}{axis}" for part in "vp" for axis in "xyz")
    >>> _ = Path("grf.mot").write_text(f"time {headings}\\n0 0 700 0 0.3 0 0.1\\n0.001 0 700 0 0.3 0 0.1\\n")
    >>> read_forces("grf.mot")[0].centre_of_pressure[0].tolist()
    [300.0, 0.0, 100.0]
    """
    notes: list[str] = []
    with about(path):
        plates = parse_plates(read_bytes(Path(path).expanduser()), notes, rate)
    for note in notes:
        warnings.warn(f"{path}: {note}", LabkitWarning, stacklevel=2)
    return plates


def holds_forces(content: bytes) -> bool:
    """Whether `content` is a table of forces, and not a recording of markers."""
    return holds_only_forces(_head(content))


def has_force_columns(content: bytes) -> bool:
    """Whether `content` is a table with forces, which may have markers too."""
    return is_force_file(_head(content))


def _head(content: bytes) -> Table:
    is_text = not (is_c3d(content) or is_workbook(content) or is_ndi_binary(content))
    return Table.of(decode(content[: 2**16]) if is_text else "")


def parse_force_file(content: bytes) -> ForceFile:
    """The force file in `content`. Messages leave the file's name to the caller."""
    return parse_forces(Table.of(decode(content)))


def parse_plates(content: bytes, notes: list[str], rate: float | None = None) -> tuple[Plate, ...]:
    """The plates of the force file in `content`, which needs a `rate` if it has no clock."""
    forces = parse_force_file(content)
    notes += forces.notes
    return forces.at_rate(rate)


def parse_trial(content: bytes, path: Path, units: str | None = None, rate: float | None = None) -> Trial:
    """The trial in `content`. Messages leave the file's name to the caller."""
    refuse_unsupported(content)
    if is_ndi_binary(content):
        raw = parse_ndi_binary(content)
    elif is_c3d(content):
        raw = parse_c3d(content)
    elif is_workbook(content):
        raw = _parse_workbook(content)
    else:
        notes: list[str] = []
        raw = _parse_table(Table.of(decode(content, notes)))
        raw.notes += notes
    return Trial(**raw.contents(units, rate), path=path)


def _parse_table(table: Table) -> RawRecording:
    # The makers' formats need empty cells and spaces in names, which a table split at spaces has lost.
    formats = _TEXT_FORMATS[:2] if table.delimiter == SPACES else _TEXT_FORMATS
    try:
        return next((parse for matches, parse in formats if matches(table)), parse_wide)(table)
    except NoChannelsError:
        if is_force_file(table):
            raise NoChannelsError(
                "there are no markers: this file holds forces. Name it beside its trial, as in "
                '{ file = "walk.trc", forces = "walk_grf.mot" }.'
            ) from None
        raise


def _parse_workbook(content: bytes) -> RawRecording:
    """The first sheet that holds markers or bodies."""
    tables = [(title, table) for title, text in read_sheets(content).items() if len(table := Table.of(text))]
    refusals: list[LabkitError] = []
    for at, (title, table) in enumerate(tables):
        try:
            with about(f"sheet '{title}'"):
                raw = _parse_table(table)
        except NoChannelsError as error:
            refusals.append(error)
            continue
        if later := [other for other, _ in tables[at + 1 :]]:
            raw.notes.append(f"Only sheet '{title}' is read, not {listed(later)}.")
        return raw
    raise refusals[0] if refusals else LabkitError("the workbook is empty. Save or export it again.")
