import openpyxl
import pytest

import labkit
from labkit.steps import Workbench

SHEET = "id,person,Side,Arch (mm),group,ankle.trials,ankle.resample_frames,segments.foot\n"
SHEET += '007,Zoë,left,27.5,"a, b","x, 1.c3d; y.c3d",150,"H, N; M"\n1e3,,right,NA,c,,,\n'
EXPECTED = {
    "007": {
        "person": "Zoë",
        "side": "left",
        "measures": {"Arch (mm)": 27.5, "group": "a, b"},
        "segments": {"foot": ["H", "N", "M"]},
    },
    "1e3": {"side": "right", "measures": {"group": "c"}, "segments": {}},
}


def study_of(folder, text, **files):
    for name, content in files.items():
        (folder / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return labkit.load_study(folder / "study.toml")


def from_sheet(folder, content, more=""):
    return study_of(folder, f'[[subjects_from]]\nsheet = "s.csv"\n{more}', s=content)


def as_workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("People")
    sheet.append(SHEET.split("\n")[0].split(","))
    sheet.append(["007", "Zoë", "left", 27.5, "a, b", "x, 1.c3d; y.c3d", 150, "H, N; M"])
    sheet.append(["1e3", None, "right", None, "c"])
    book.save(path)
    return path.read_bytes()


GERMAN = "sep=;\r\nStudy, 2026\r\n;;\r\n"
GERMAN += "ID;person;Side;Arch (mm);group;ankle.trials;ankle.resample_frames;segments.foot;;\r\n"
GERMAN += '007 ;Zoë;left;27,5;a, b;"x, 1.c3d; y.c3d";150,0;"H, N; M";;\r\n;;;\r\n1e3;;right;#N/A;c'


@pytest.mark.parametrize("form", [SHEET, GERMAN.encode("utf-8-sig"), GERMAN.encode("utf-16"), as_workbook])
def test_a_sheet_gives_the_same_subjects_however_it_was_saved(tmp_path, form):
    study = from_sheet(tmp_path, form(tmp_path / "s.xlsx") if callable(form) else form)
    assert list(study) == list(EXPECTED)
    for name, expected in EXPECTED.items():
        assert {key: study[name].settings[key] for key in expected} == expected
    ankle = study["007"].settings["ankle"]
    assert (ankle["trials"], ankle["resample_frames"], study["1e3"].analyses) == (["x, 1.c3d", "y.c3d"], 150, [])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name,side\nA,left\n", "s.csv: no column is headed id"),
        ("id,statc\nA,a.c3d\n", "Did you mean 'static'"),
        ("id,age,age\nA,1,2\n", "two columns are headed 'age'"),
        ("id,age\nA,27,5\n", "row 2: '5' stands in a column without a heading"),
        ("id,age\nA,1\n\n,2\n", "row 4: the id is empty"),
        ("id\nA\nB\nA\n", "row 2 and row 4 both have the id 'A'"),
        ("id\nA\na\n", "used twice"),
        ("id\n../A\n", "cannot name a folder"),
        ("id,side\nA,neither\n", "subject A: side"),
        ("id,ankle.lowpas_hz\nA,6\n", "Did you mean 'lowpass_hz'"),
        ("id,static,static.end_s\nA,a.c3d,2\n", "both static and static.end_s"),
        ('id,note\nA,"open\nB,x\n', "row 2"),
        ("id\n", "no subjects"),
        ('id,mass\nA,"1,234"\nB,2.5\n', "row 2: '1,234' in mass has a comma"),
    ],
)
def test_a_bad_sheet_is_refused_with_its_place(tmp_path, content, words):
    with pytest.raises(labkit.LabkitError, match=words):
        from_sheet(tmp_path, content)


def test_text_among_numbers_is_kept_and_told(tmp_path):
    with pytest.warns(labkit.LabkitWarning, match="row 3: '31 mm' in arch is no plain number"):
        assert from_sheet(tmp_path, "id,arch\nA,27\nB,31 mm\n")["B"].settings["measures"] == {"arch": "31 mm"}


def test_folders_give_subjects_for_both_legs_and_a_sheet_adds_to_them(tmp_path):
    for name in ("P10/day1", "P2/day1", "P2/day[2]", "P2/other", ".hidden/day1"):
        (tmp_path / "data" / name).mkdir(parents=True)
        (tmp_path / "data" / name / "left_1.c3d").touch()
    (tmp_path / "data/P2/day.txt").touch()
    text = '[defaults]\nstatic = "{folder}/{unknown}.c3d"\nankle.trials = "{folder}/{side}_*.c3d"\n'
    text += 'landmarks.heel = "{S}HEE"\n'
    for side in ("left", "right"):
        text += f'[[subjects_from]]\nfolders = "data/{{person}}/day{{visit}}/"\nside = "{side}"\nid = "{{id}}-{{S}}"\n'
    study = study_of(tmp_path, text + '[[subjects_from]]\nsheet = "s.csv"', s="id,age\nP2-day[2]-L,30\n")
    assert list(study) == [f"{visit}-{side}" for side in "LR" for visit in ("P2-day1", "P2-day[2]", "P10-day1")]
    subject = study["P2-day[2]-L"]
    assert (subject.person, subject.settings["measures"]) == ("P2", {"visit": "[2]", "age": 30})
    assert subject.settings["landmarks"] == {"heel": "LHEE"}
    files = [recording.file for recording in subject.limb.depends_on("ankle")[1]]
    assert files == ["data/P2/day[2]/{unknown}.c3d", "data/P2/day[2]/left_1.c3d"]


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('folders = "nowhere/*"', "no folder matches"),
        ('folders = "**"', "one \\* or"),
        ('folders = "a\\tb"', "backslash"),
        ('sheet = "s.csv"\nfolders = "*"', "either sheet"),
        ('sheet = "t.csv"', "Did you mean 's.csv'"),
        ('sheet = "s.csv"\nworksheet = "x"', "no worksheet 'x'"),
        ('sheet = "s.csv"\nsid = "left"', "Did you mean"),
    ],
)
def test_a_bad_source_is_refused(tmp_path, entry, words):
    with pytest.raises(labkit.LabkitError, match=words):
        study_of(tmp_path, f"[[subjects_from]]\n{entry}", s="id\nA\n")


def test_clicked_changes_go_into_the_study_file_and_overrule_the_sheet(tmp_path):
    from_sheet(tmp_path, SHEET)
    bench = Workbench(tmp_path / "study.toml", "007")
    bench.set("side", "right")
    bench.set("segments.foot", None)
    bench.save()
    study = labkit.load_study(tmp_path / "study.toml")
    assert list(study) == ["007", "1e3"]
    assert [study["007"].settings[key] for key in ("side", "segments", "person")] == ["right", {}, "Zoë"]
    assert (tmp_path / "s.csv").read_text(encoding="utf-8") == SHEET


def heights(study):
    return [subject.settings["measures"]["height"] for subject in study.values()]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('id,height,mass\nA,"1,750",71.5\nB,980,58', [1750, 980]),
        ("id;height;mass\nA;1.750;71,5\nB;1.642;58", [1750, 1642]),
        ("id;height;mass\nA;1,750;71,5\nB;1,642;58", [1.75, 1.642]),
        ('id,height,mass\nA,"1,750","71,5"\nB,"1,642",58', [1.75, 1.642]),
        ("id\theight\tmass\nA\t1,750\t71.5\nB\t1,642.5\t58", [1750, 1642.5]),
        ("id;height;mass\nA;1.750;71,5\nB;1.64;58", [1.75, 1.64]),
        ("id;height\nA;1,750\nB;2", [1.75, 2]),
        ('id,height,note\nA,1.750,"1,5"\nB,2,', [1.75, 2]),
        ("id;height\nA;1\xa0750\nB;1 642,5", [1750, 1642.5]),
        ("id;height;steps\nA;1.750;1.234.567\nB;0;1", [1750, 0]),
    ],
)
def test_the_other_numbers_tell_a_thousands_separator_from_a_decimal_sign(tmp_path, content, expected):
    assert heights(from_sheet(tmp_path, content)) == expected


@pytest.mark.parametrize(("content", "cell"), [('id,height\nA,"1,750"', "1,750"), ("id;height\nA;1.750", "1.750")])
def test_a_number_that_nothing_settles_is_quoted(tmp_path, content, cell):
    with pytest.raises(labkit.LabkitError, match=f"row 2: '{cell}' in height may be 1750 or 1.750"):
        from_sheet(tmp_path, content)


def test_thousands_are_read_in_settings_too_but_not_into_a_workbooks_own_numbers(tmp_path):
    assert from_sheet(tmp_path, 'id,rate,mass\nA,"1,000",71.5')["A"].settings["rate"] == 1000
    book = openpyxl.Workbook()
    for row in (["id", "height", "mass"], ["A", 1.755, "71,5"]):
        book.active.append(row)
    book.save(tmp_path / "s.xlsx")
    assert heights(from_sheet(tmp_path, (tmp_path / "s.xlsx").read_bytes())) == [1.755]


@pytest.mark.parametrize(
    "titles", [["Mean", "Total"], ["AVERAGE"], ["sd"], ["Min", "Max"], ["Mean ± SD"], ["mean:", "St. dev.", "n"]]
)
def test_rows_of_statistics_are_left_out_and_named(tmp_path, titles):
    content = "id,height\nSD01,1750\nMeaney,1642\n,\n" + "".join(f"{title},1696 ± 76\n" for title in titles)
    with pytest.warns(labkit.LabkitWarning) as told:
        assert list(from_sheet(tmp_path, content)) == ["SD01", "Meaney"]
    assert len(told) == 1
    assert all(f"row {row} ('{title}')" in str(told[0].message) for row, title in enumerate(titles, start=5))


def test_statistics_between_groups_or_beside_the_ids_are_left_out_too(tmp_path):
    with pytest.warns(labkit.LabkitWarning, match="row 3 .'Mean'., row 5 .'Total'"):
        assert list(from_sheet(tmp_path, "group,id,height\na,A,1\na,Mean,1\nb,B,2\nTotal,,3")) == ["A", "B"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("content", ["id,age\nAB,1\nSD,2\nJK,3\nMax,4", "id,side\nAB,left\nSD,left\nSE,left\nN,right"])
def test_names_and_initials_stay_subjects(tmp_path, content):
    assert len(from_sheet(tmp_path, content)) == 4


def test_the_shared_sheets(shared):
    def measured(case):
        study = labkit.load_study(shared / "cases" / case / "study.toml")
        return {name: subject.settings["measures"]["height_mm"] for name, subject in study.items()}

    assert measured("16-thousands") == {"S01": 1750, "S02": 1642, "S03": 1808}
    with pytest.warns(labkit.LabkitWarning, match="'Mean'.*'Total'"):
        assert measured("17-summary-rows") == {"S01": 1750, "S02": 1642, "S03": 1808}


def test_a_column_of_numbers_with_their_units_is_reported(tmp_path):
    with pytest.warns(labkit.LabkitWarning, match="'71.5 kg' in mass is no plain number"):
        from_sheet(tmp_path, "id,mass\nA,71.5 kg\nB,58 kg")
