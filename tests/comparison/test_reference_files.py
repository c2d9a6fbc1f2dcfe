"""A reference reads the same however it was saved or typed, or gets an error that names the cause."""

import csv
import io

import numpy as np
import openpyxl
import pytest

import labkit
from labkit.comparison.names import CURVES, GAIT_PROFILE, heading

TRUE = {
    "knee_flexion_deg": lambda percent: (5.25 + 0.5 * percent, 4.5 + 0.01 * percent),
    "hip_extension_nm_kg": lambda percent: (0.75 - 0.015 * percent, 0.125 + 0 * percent),
}
OWN = ["percent", "knee_flexion_deg_mean", "knee_flexion_deg_sd", "hip_extension_nm_kg_mean", "hip_extension_nm_kg_sd"]


def numbers(step=2):
    return [[p, *(round(x, 6) for curve in TRUE.values() for x in curve(p))] for p in range(0, 101, step)]


def long_rows(step=2):
    return [[name, p, *(round(x, 6) for x in TRUE[name](p))] for name in TRUE for p in range(0, 101, step)]


def scaled(rows, *factors):
    return [[x * factor for x, factor in zip(row, factors, strict=True)] for row in rows]


def text_of(rows, delimiter=",", decimal="."):
    text = io.StringIO()
    spelt = [[str(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row] for row in rows]
    csv.writer(text, delimiter=delimiter).writerows(spelt)
    return text.getvalue()


def read(folder, content, name="norms.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return labkit.read_reference(folder / name)


def workbook(sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(content)
    return content.getvalue()


def assert_true(reference):
    assert set(reference.curves) == set(TRUE)
    for name, curve in TRUE.items():
        found = reference.curves[name]
        assert np.array([found.mean, found.sd]) == pytest.approx(np.array(curve(np.arange(101))), abs=1e-5)


TYPED = {
    "own names": [OWN, *numbers()],
    "101 points": [OWN, *numbers(1)],
    "capitals": [[name.upper() for name in OWN], *numbers()],
    "titles": [["Normal children, 2019"], ["Mean and SD of knee flexion", "N", 30], [], OWN, *numbers(), [], ["By AB"]],
    "labels": [
        ["Gait cycle (%)", "Knee flexion mean (°)", "Knee Flexion SD (°)", "Hip extension moment", "SD"],
        *numbers(),
    ],
    "statistic first": [
        ["%", "Mean knee flexion", "Std knee flexion", "mean hip extension Nm/kg", "std hip extension Nm/kg"],
        *numbers(),
    ],
    "GCD names": [["", "KneeFlexExt", "KneeFlexExt_SD", "HipFlexExtMoment", "HipFlexExtMoment_SD"], *numbers()],
    "three rows of headings": [
        ["Controls"],
        ["", "Knee flexion", "", "Hip extension", ""],
        ["Percent", "Mean", "SD", "Mean", "SD"],
        ["", "deg", "deg", "N·m/kg", "N·m/kg"],
        *numbers(),
    ],
    "statistics above": [
        ["", "Mean", "", "SD", ""],
        ["Percent", *["knee flexion", "hip extension moment"] * 2],
        *([row[at] for at in (0, 1, 3, 2, 4)] for row in numbers()),
    ],
    "other units": [
        ["Cycle", "Knee flexion (rad)", "SD", "Hip extension (Nmm/kg)", "SD"],
        *scaled(numbers(), 0.01, np.pi / 180, np.pi / 180, 1000, 1000),
    ],
    "no percent": [OWN[1:], *(row[1:] for row in numbers())],
    "numbered points": [["Sample", *OWN[1:]], *([at, *row[1:]] for at, row in enumerate(numbers()))],
    "an index before the percent": [["", *OWN], *([at, *row] for at, row in enumerate(numbers()))],
    "percent signs, backwards": [OWN, *([f"{row[0]}%", *row[1:]] for row in reversed(numbers()))],
    "a row of totals": [OWN, *numbers(), ["Average", 30.25, 5.0, 0.0, 0.125]],
    "long": [["quantity", "percent", "mean", "sd"], *long_rows(1)],
    "long, reordered": [
        ["Norms"],
        ["% cycle", "SD", "Variable", "Mean"],
        *([r[1], r[3], r[0], r[2]] for r in long_rows()),
    ],
    "curves in rows": [["Norms"], *zip(OWN, *numbers(), strict=True)],
}
SAVED = {
    "commas": text_of,
    "semicolons and decimal commas": lambda rows: text_of(rows, ";", ",").encode("cp1252"),
    "quoted decimal commas": lambda rows: text_of(rows, ",", ",").encode("utf-8-sig"),
    "tabs in UTF-16": lambda rows: text_of(rows, "\t").encode("utf-16"),
    "workbook": lambda rows: workbook({"Notes": [["From 30 children"]], "Curves": rows}),
}


@pytest.mark.parametrize("typed", TYPED)
@pytest.mark.filterwarnings("error")
def test_a_table_reads_the_same_however_it_was_typed_and_saved(tmp_path, typed):
    for save in SAVED.values():
        assert_true(read(tmp_path, save(TYPED[typed])))


def test_a_workbook_may_have_a_sheet_for_each_curve(tmp_path):
    sheets = {heading(name).split(" (")[0]: [["Percent", "Mean", "SD"]] for name in TRUE}
    for rows, name in zip(sheets.values(), TRUE, strict=True):
        rows += [row[1:] for row in long_rows() if row[0] == name]
    assert_true(read(tmp_path, workbook(sheets), "norms.xlsx"))


def test_every_curve_is_known_by_its_name_and_by_its_label(tmp_path):
    for names in (CURVES, map(heading, CURVES)):
        headings = [text for name in names for text in (name, "SD")]
        rows = [[p, *(x for at in range(len(CURVES)) for x in (4 + at / 10, 1))] for p in range(101)]
        curves = read(tmp_path, text_of([["percent", *headings], *rows])).curves
        assert [curves[name].mean[0] for name in CURVES] == pytest.approx(4 + np.arange(len(CURVES)) / 10)


def test_left_and_right_curves_are_pooled(tmp_path):
    headings = ["percent", "Left knee flexion", "SD", "R_knee_flexion", "SD"]
    knee = read(tmp_path, text_of([headings, *([p, 10, 4, 16, 4] for p in range(101))])).curves["knee_flexion_deg"]
    assert (knee.mean[0], knee.sd[0]) == (13, 5)


def test_a_force_in_per_cent_of_body_weight_is_converted(tmp_path):
    rows = [["%", "Vertical force (% BW)", "SD"], *([p, 110, 5] for p in range(101))]
    force = read(tmp_path, text_of(rows)).curves["vertical_force_bw"]
    assert (force.mean[0], force.sd[0]) == pytest.approx((1.1, 0.05))


def test_a_heading_that_is_not_understood_is_named_and_takes_its_sd_with_it(tmp_path):
    rows = [["percent", "knee flexion", "SD", "hip extention moment", "SD"], *numbers()]
    with pytest.warns(labkit.LabkitWarning, match="hip extention moment"):
        reference = read(tmp_path, text_of(rows))
    assert list(reference.curves) == ["knee_flexion_deg"]
    assert reference.curves["knee_flexion_deg"].sd[0] == 4.5


def with_cell(row, column, cell):
    rows = numbers()
    rows[row][column] = cell
    return [OWN, *rows]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([OWN, *numbers(1)[:51]], "from 0 to 50%"),
        ([OWN, *numbers()[:10], *numbers()[11:]], "between 18 and 22% are missing"),
        ([OWN, *numbers(), *numbers()], "several rows for 0%"),
        ([OWN[1:], *(row[1:] for row in numbers()[:-1])], "50 rows and no column headed percent"),
        ([OWN[:2], *(row[:2] for row in numbers())], "no column with its SD"),
        ([["percent", "knee flexion", "SEM"], *(row[:3] for row in numbers())], "no column with its SD"),
        ([["percent", "knee flexion", "-SD", "+SD"], *(row[:4] for row in numbers())], "plus and minus an SD"),
        ([[*OWN[:3], *OWN[1:3]], *numbers()], "heads two columns"),
        (with_cell(3, 1, "8.2 deg"), "line 5, column 2: '8.2 deg' is not a number"),
        (with_cell(3, 2, ""), "6% of the cycle has a mean and no SD"),
        (with_cell(3, 2, -1), "negative SD"),
        ([OWN, *scaled(numbers(), 1, -1, 1, 1, 1)], "flexion as negative"),
        ([OWN, *scaled(numbers(), 1, 0.017, 0.017, 1, 1)], "radians"),
        ([OWN, *scaled(numbers(), 1, 1, 1, 70, 70)], "not in N·m/kg"),
        (numbers(), "no heading names a curve"),
        ([OWN], "no heading names a curve with numbers"),
    ],
)
def test_a_faulty_table_gets_an_error_that_names_the_cause(tmp_path, rows, cause):
    with pytest.raises(labkit.LabkitError, match=f"norms.csv.*{cause}"):
        read(tmp_path, text_of(rows))


def gcd(sds=True, rows=51):
    lines = ["#!DST-0.1 GCD Oxford Metrics", "$PREFIXES", "Left", "Right", "!Cadence 3", "0.9 0.05"]
    for variable, name, factor in (
        ("LeftKNEEFlexExt", "knee_flexion_deg", 1),
        ("HipFlexExtMoment 3", *list(TRUE)[1:], 1000),
    ):
        points = [TRUE[name](percent)[: 1 + sds] for percent in range(0, 101, 2)][:rows]
        lines += [f"!{variable}", *(" ".join(f"{factor * x:.4f}" for x in point) for point in points)]
    return "\r\n".join(lines) + "\r\n\x1a"


def test_a_gcd_file_may_have_prefixes_any_case_and_moments_in_millimetres(tmp_path):
    assert_true(reference := read(tmp_path, gcd(), "norms.txt"))
    assert (reference.values["cadence_steps_min"].mean, reference.model) == (108, "Plug-in Gait")
    for text, cause in ((gcd(sds=False), "a mean and an SD"), (gcd(rows=40), "40 rows and not 51")):
        with pytest.raises(labkit.LabkitError, match=cause):
            read(tmp_path, text)


def test_the_real_gcd_file_has_its_known_peaks_and_survives_being_saved(shared, tmp_path):
    first = labkit.read_reference(shared / "formats/reference/normal.gcd")
    for reference in (first, labkit.read_reference(first.save(tmp_path / "saved.csv"))):
        knee, ankle = (reference.curves[name].mean for name in ("knee_flexion_deg", "ankle_plantarflexion_nm_kg"))
        assert (knee.max().round(2), knee.argmax(), ankle.max().round(2), ankle.argmax()) == (63.99, 76, 1.19, 52)
        assert round(reference.values["stride_length_mm"].mean) == 1388
        assert set(GAIT_PROFILE) < set(reference.curves) == set(first.curves)
        assert (reference.activity, reference.model, reference.people) == ("walking", "Plug-in Gait", None)
