import pandas as pd
import pytest

import labkit
from labkit import steps
from labkit.lessons import write_mysteries
from labkit.workspace.class_list import read_class_list
from support import cli


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def handed_out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class")
    (folder / "class.csv").write_text("Student ID\ns002\n=1+<b>/../x\n")
    options = ["--class-list", "class.csv", "--seed", "one", "--skin-mm", 0, "--out", "out"]
    ran = cli("mystery", "s001", *options, cwd=folder)
    assert ran.returncode == 0, ran.stderr
    return folder / "out"


def test_the_answers_are_what_the_recordings_give(handed_out):
    answers = pd.read_csv(handed_out / "answers.csv")
    own, everyone = (labkit.load_study(handed_out / name) for name in ("students/s001/study.toml", "class.toml"))
    for subject, name, analysis in (
        (own["ankle"], "s001-ankle", "ankle"),
        (everyone["s002-leg"], "s002-leg", "hip_knee"),
    ):
        values, truths = subject.analyse(analysis).values, answers[answers["id"] == name]
        assert len(truths) == 5
        for row in truths.itertuples():
            assert values[row.quantity].low < row.truth < values[row.quantity].high
            assert values[row.quantity].value == pytest.approx(row.truth, abs=5)
    assert not own["leg"].check("functional")


def test_the_main_notebook_uses_the_students_movements(handed_out):
    truth = pd.read_csv(handed_out / "answers.csv").set_index(["id", "quantity"]).truth["s001-ankle"]
    headless = labkit.load_study(handed_out / "students/s001/study.toml")["ankle"].analyse("leg")
    bench = steps.Workbench(handed_out / "class.toml", "s001-ankle", "leg")  # it has no leg table, like 0.2.0's
    fit = steps.FitLimbs(bench)
    assert fit.widget
    fit._fit.click()
    for result in (headless, bench.result):
        assert len(result.trial_angles) == 8
        assert result.values["subtalar_inclination_deg"].source in ("movement", "combined")
        assert result.values["subtalar_inclination_deg"].value == pytest.approx(
            truth["subtalar_inclination_deg"], abs=3
        )


def test_names_stay_text_and_inside_the_folder(handed_out):
    assert sorted(path.name for path in (handed_out / "students").iterdir()) == ["1_b_x", "s001", "s002"]
    assert set(pd.read_csv(handed_out / "answers.csv")["student"]) == {"s001", "s002", "'=1+<b>/../x"}
    assert {path.suffix for path in files(handed_out / "students")} == {".c3d", ".toml"}
    assert "inclination" not in (handed_out / "students/s001/study.toml").read_text()


def test_a_subject_depends_on_the_seed_and_the_id_alone(handed_out, tmp_path):
    same, other = (write_mysteries(["s002"], tmp_path / seed, seed=seed, skin_mm=0) for seed in ("one", "two"))
    assert files(same.parent / "students/s002") == files(handed_out / "students/s002")
    assert list(pd.read_csv(same)["truth"]) != list(pd.read_csv(other)["truth"])
    truths = pd.read_csv(handed_out / "answers.csv").groupby("student")["truth"].apply(tuple)
    assert truths.is_unique


@pytest.mark.parametrize(
    ("students", "options", "message"),
    [
        ([], {}, "there are no students"),
        (["s 1", "S_1"], {}, "would share a folder"),
        ([".."], {}, "cannot name a student's folder"),
        (["nul"], {}, "cannot name a folder"),
        (["s1"], {"seed": " "}, "the seed is empty"),
        (["s1"], {"skin_mm": float("nan")}, "between 0 and 10"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, students, options, message):
    with pytest.raises(labkit.LabkitError, match=message):
        write_mysteries(students, tmp_path, **{"seed": "one"} | options)
    assert not files(tmp_path)


def test_nothing_is_overwritten(handed_out):
    with pytest.raises(labkit.LabkitError, match="exists already"):
        write_mysteries(["s001"], handed_out, seed="other")


@pytest.mark.parametrize(
    "content",
    [
        b"007\ns-\xc3\xa9\n",
        'sep=;\r\nID;\r\n"007";\r\n;\r\n s-é ;\r\n'.encode("utf-8-sig"),
        "name\r007\r\rs-é".encode("utf-16"),
    ],
)
def test_class_lists_as_spreadsheets_save_them(tmp_path, content):
    (tmp_path / "list.csv").write_bytes(content)
    assert read_class_list(tmp_path / "list.csv") == ["007", "s-é"]


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"s1\ns2,A\n", "line 2 has 2 columns"), (b"PK\3\4\0", "not a text"), (b"Term 1\nid\ns1", "is a heading")],
)
def test_a_class_list_that_is_not_one_column_is_refused(tmp_path, content, message):
    (tmp_path / "list.csv").write_bytes(content)
    with pytest.raises(labkit.LabkitError, match=message):
        read_class_list(tmp_path / "list.csv")
