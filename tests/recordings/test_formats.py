import subprocess
import sys

import numpy as np
import pytest

from labkit import LabkitError
from recordings import exports
from recordings.exports import EXPORTS, FRAMES, RATE, TRIAL, Export, assert_holds_the_trial, read

TEXTS = [name for name, export in EXPORTS.items() if isinstance(export.source, list) and name != "spaces"]
BODIES = tuple(TRIAL.bodies)
QTM = {"delimiter": "\t", "units": "mm"}


def read_as(export, content):
    return read(content, units=export.units, rate=export.rate)


VARIATIONS = {
    "qualisys, no headings": Export(exports.qualisys_3d(headings=False), **QTM),
    "qualisys, no headings or clock": Export(exports.qualisys_3d(headings=False, timed=False), **QTM),
    "qualisys, no clock": Export(exports.qualisys_3d(timed=False), **QTM),
    "qualisys, types": Export(exports.qualisys_3d(typed=True), **QTM),
    "qualisys, types and no headings": Export(exports.qualisys_3d(headings=False, typed=True), **QTM),
    "qualisys, external clock": Export(exports.qualisys_3d(rate="EXT"), **QTM),
    "qualisys, no header": Export(exports.qualisys_3d()[8:], **QTM),
    "qualisys, unit not confirmed": Export(exports.qualisys_3d(), delimiter="\t", note="states no unit"),
    "qualisys 6D, one group of headings": Export(exports.qualisys_6d(1, timed=False), (), BODIES, **QTM),
    "qualisys 6D, no headings": Export(exports.qualisys_6d(0), (), BODIES, **QTM),
    "qualisys 6D, no header": Export(exports.qualisys_6d()[7:], (), BODIES, **QTM),
    **{
        f"motive, {order}": Export(exports.motive(order), bodies=BODIES)
        for order in ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")
    },
    "motive, bones": Export(exports.motive(kind="Bone"), bodies=BODIES),
    "motive, local bones": Export(exports.motive(kind="Bone", space="Local"), note="Bones are left out"),
    "motive, no first line": Export(exports.motive("XYZ")[1:], bodies=BODIES, units="m", note="no Rotation Type"),
    "nexus, trajectories first": Export([*exports.nexus()[15:], [], *exports.nexus()[:15]]),
    "nexus, no title": Export(exports.nexus()[17:], rate=RATE),
    "first principles, sentinel": Export(exports.first_principles_3d(exports.SENTINEL), delimiter="\t"),
    "track, old": Export(exports.ndi_track(old=True), (), tuple(exports.TOOLS), units="mm", rate=RATE),
    "track, no headings": EXPORTS["ndi_track"]._replace(source=exports.ndi_track()[1:]),
    "track, names split": EXPORTS["ndi_track"]._replace(
        source=exports.text(exports.ndi_track()).replace(" ", ",").replace(",,", ",").encode(),
        bodies=tuple(" ".join(name.split()) for name in exports.TOOLS),
    ),
    "visual3d, quaternions": Export(exports.visual3d("QUATERNION"), bodies=BODIES, delimiter="\t", note="scalar"),
    "visual3d, stacked listing": Export(exports.visual3d_listing(), delimiter="\t", rate=RATE),
    **{
        f"wide, {pattern}": Export(exports.wide(pattern), units="mm")
        for pattern in ("{name}{axis}", "{name}.{AXIS}", "{AXIS}_{name}", "{name} ({axis})", "{name} {AXIS} [mm]")
    },
    **{f"wide, gaps as {gap}": Export(exports.wide(gap=gap)) for gap in ("NaN", "#N/A", "0", "-9999", "9999999.0")},
    "wide, axis by axis": Export([row[4:11:3] + row[2:11:3] + row[3:11:3] + row[:2] for row in exports.wide()]),
    "wide, names repeated over axes": Export(exports.wide_in_rows(exports.thrice)),
    "wide, names and no axes": Export(exports.wide_in_rows()[:6] + exports.wide_in_rows()[7:]),
    "wide, a column of text": Export([["S01", *row] for row in exports.wide()]),
    "wide, a row of dashes": Export([exports.wide()[0], ["-"] * 17, *exports.wide()[1:]]),
}


@pytest.mark.parametrize("name", EXPORTS | VARIATIONS)
def test_each_export_gives_the_trial(name):
    export = (EXPORTS | VARIATIONS)[name]
    trial = read_as(export, export.content)
    assert_holds_the_trial(trial, export)
    assert len(trial.notes) == bool(export.note)
    assert export.note in "".join(trial.notes)


def decimal_commas(rows):
    return [[str(cell).replace(".", ",") if str(cell)[-1:].isdigit() else cell for cell in row] for row in rows]


def padded(rows):
    width = max(map(len, rows)) + 2
    return [[*row, *[""] * (width - len(row))] for row in [["Ankle study"], [], *rows[:-3], [], *rows[-3:], [], []]]


RESAVES = {
    "BOM": lambda rows: exports.text(rows).encode("utf-8-sig"),
    "Unicode text": lambda rows: exports.text(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda rows: exports.text(rows).encode("utf-16-be"),
    "code page": lambda rows: exports.text(rows).encode("cp1252"),
    "CR": lambda rows: exports.text(rows).replace("\n", "\r").encode(),
    "CR CR LF": lambda rows: exports.text(rows).replace("\n", "\r\r\n").encode(),
    "no last line end": lambda rows: exports.text(rows).rstrip("\n").encode(),
    "semicolons": lambda rows: exports.text(decimal_commas(rows), ";").encode(),
    "quoted decimal commas": lambda rows: exports.text(decimal_commas(rows)).encode(),
    "all quoted": lambda rows: exports.text([[f'"{cell}"' for cell in row] for row in rows], ";").encode(),
    "title, padding and empty rows": lambda rows: exports.text(padded(rows)).encode(),
    "XLSX": lambda rows: exports.workbook(Sheet=padded(rows)),
}


@pytest.mark.parametrize("resave", RESAVES)
@pytest.mark.parametrize("name", TEXTS)
def test_a_spreadsheet_or_windows_changes_nothing(name, resave):
    export = EXPORTS[name]
    trial = read_as(export, RESAVES[resave](export.source))
    assert_holds_the_trial(trial, export)
    assert len([note for note in trial.notes if "Windows-1252" not in note]) == bool(export.note)


@pytest.mark.parametrize("name", [*TEXTS, "spaces", "ndi_binary"])
@pytest.mark.parametrize("lost", [5, 20])
def test_a_file_cut_in_its_last_row_gives_the_frames_before(name, lost):
    export = EXPORTS[name]
    trial = read_as(export, export.content[:-lost])
    assert_holds_the_trial(trial, export, slice(FRAMES - 1))
    assert "cut short" in "".join(trial.notes)


@pytest.mark.parametrize("name", TEXTS)
def test_skipped_frames_become_gaps(name):
    export = EXPORTS[name]
    trial = read_as(export, export._replace(source=export.source[:-4] + export.source[-2:]).content)
    assert_holds_the_trial(trial.trim(trial.time_s[-2]), export, slice(-2, None))
    assert trial.frames == FRAMES
    assert all(np.isnan(samples[-4:-2]).all() for samples in (*trial.markers.values(), *trial.bodies.values()))
    assert "2 frame numbers are skipped" in "".join(trial.notes)


@pytest.mark.parametrize("name", [name for name in TEXTS if "Thorax" in EXPORTS[name].markers])
def test_repeated_labels_are_all_kept(name):
    export = EXPORTS[name]
    trial = read_as(export, export.content.replace(b"Thorax", b"Heel"))
    assert_holds_the_trial(trial, export._replace(markers=("Heel", "Côté 2", "Heel#2")))


@pytest.mark.parametrize("name", [name for name, export in EXPORTS.items() if export.rate])
def test_a_rate_is_not_guessed(name):
    with pytest.raises(LabkitError, match="states no frame rate"):
        read(EXPORTS[name].content, units="mm")


@pytest.mark.parametrize("spoil", [lambda matrix: 2 * matrix, lambda matrix: -matrix], ids=["scaled", "mirrored"])
def test_a_matrix_that_is_no_rotation_is_a_gap(spoil):
    rows = exports.qualisys_6d()
    rows[-1][9:18] = spoil(np.array(rows[-1][9:18], dtype=float))
    trial = read(rows, **QTM)
    assert trial.gaps() == {"Tibia": 2, "Left foot": 0}
    assert "no rotation in 1 samples" in trial.notes[0]


@pytest.mark.parametrize(("prefix", "marker"), [("", "Probe"), ("T", "Probe T")])
def test_angles_of_unknown_order_give_no_body(prefix, marker):
    titles = [f"Probe {part}" for part in ("Rz", "Ry", "Rx", *(prefix + axis for axis in "xyz"))]
    trial = read(exports.first_principles(titles, lambda frame: [10, 20, 30, 4, 5, 6]))
    assert (list(trial.bodies), list(trial.markers)) == ([], [marker])
    assert trial.markers[marker][0].tolist() == [4, 5, 6]
    assert "in which order the angles of Probe" in trial.notes[0]


def test_visual3d_trials_side_by_side_are_told_apart():
    walk, run = exports.visual3d(), exports.visual3d(file=r"C:\Data\run.c3d")
    trial = read([one + other[1:] for one, other in zip(walk, run, strict=True)], "\t")
    assert list(trial.bodies) == ["walk:Tibia", "walk:Left foot", "run:Tibia", "run:Left foot"]
    np.testing.assert_allclose(trial.markers["run:Heel"], TRIAL.markers["Heel"])
    for row in run[5:]:
        row[1] = 2 * float(row[1])
    with pytest.raises(LabkitError, match="different rates"):
        read([one + other[1:] for one, other in zip(walk, run, strict=True)], "\t")


@pytest.mark.parametrize(
    "rows",
    [
        exports.nexus()[:15],
        [row[:1] + row[11:14] for row in exports.visual3d()],
        [row[:2] for row in exports.motive()],
        [row[:2] + row[11:] for row in exports.wide()],
        [["NO_OF_FRAMES", 1], ["DATA_INCLUDED", "2D"], [1, 2, 3]],
        [["time", "hip_flexion", "knee_angle", "ankle_angle"], [0, 1, 2, 3]],
    ],
    ids=["nexus", "visual3d", "motive", "forces", "qualisys", "angles"],
)
def test_a_file_without_markers_or_bodies_says_so(rows):
    with pytest.raises(LabkitError, match="there are no markers"):
        read(rows)


@pytest.mark.parametrize(("name", "row"), [("trc", 4), ("qualisys_3d", 8)])
def test_axes_in_another_order_are_refused(name, row):
    rows = [list(cells) for cells in EXPORTS[name].source]
    rows[row][3:5] = rows[row][4], rows[row][3]
    with pytest.raises(LabkitError, match="not in the order X, Y, Z"):
        read(rows, "\t")


def test_a_workbook_names_the_sheet_that_is_read_or_wrong():
    trial = read(exports.workbook(First=exports.wide(), Second=exports.nexus()))
    assert trial.notes == ("Only sheet 'First' is read, not Second.",)
    with pytest.raises(LabkitError, match="sheet 'First': line 6, column 3: 'lost' is not a number"):
        read(exports.workbook(First=exports.wide(gap="lost"), Second=exports.nexus()))
    with pytest.raises(LabkitError, match="Excel 97"):
        read(b"\xd0\xcf\x11\xe0" + bytes(600))


def test_reading_text_loads_neither_pandas_nor_openpyxl(tmp_path):
    (tmp_path / "wide.csv").write_bytes(EXPORTS["wide"].content)
    script = "import sys, labkit; labkit.read_trial('wide.csv'); print({'pandas', 'openpyxl'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout.strip() == "set()", done.stderr
