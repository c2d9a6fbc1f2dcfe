import json
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest

import labkit
from labkit.batch import jobs
from labkit.batch.run import Batch
from labkit.batch.store import Store
from quick_study import WAITS, QuickStudy, has_ended, until
from support import ROOT, cli, edit, run_without_notebooks


def files_of(out):
    """What a user sees, without the notebooks, which hold the time of their run."""
    paths = [path for path in out.rglob("*") if path.is_file() and ".labkit" not in path.parts]
    return {path.relative_to(out): path.suffix == ".ipynb" or path.read_bytes() for path in paths}


@pytest.mark.slow
def test_whatever_goes_wrong_with_a_subject_costs_only_itself(tmp_path):
    study = QuickStudy(
        tmp_path,
        raises="1 / 0",
        dies="os._exit(1)",
        loses_its_worker="os.kill(os.getppid(), 9); time.sleep(600)",
        fine="",
    )
    ran = cli("run", study.file, "--out", study.out, "--template", study.template)
    assert ran.returncode == 1
    assert study.shown() == {"raises": "failed", "dies": "failed", "loses_its_worker": "failed", "fine": 3}
    errors = labkit.load_results(study.out).set_index("id")["error"]
    causes = {"raises": "ZeroDivisionError", "dies": "the kernel died", "loses_its_worker": "ended with code -9"}
    for name, cause in causes.items():
        assert all(cause in text for text in (errors[name], ran.stderr, (study.out / "index.html").read_text("utf-8")))
    for name in ("raises", "dies"):
        assert {path.name for path in (study.out / name).iterdir()} == {"quick.ipynb", "quick.html"}
        assert causes[name] in (study.out / name / "quick.ipynb").read_text("utf-8")


@pytest.mark.slow
def test_a_notebook_that_hangs_is_stopped_and_says_where(tmp_path):
    study = QuickStudy(tmp_path, hangs="import signal; signal.signal(2, signal.SIG_IGN); time.sleep(9999)")
    outcome = study.run(timeout_s=12)
    assert "time limit of 12 s" in outcome.failed["hangs", "quick"]
    cells = json.loads((study.out / "hangs/quick.ipynb").read_text("utf-8"))["cells"]
    assert "time limit" in cells[-1]["outputs"][-1]["evalue"]
    assert not any(os.path.exists(f"/proc/{pid}") for _, pid in study.started())


@pytest.mark.slow
def test_a_second_run_redoes_only_what_changed_or_failed(tmp_path):
    study = QuickStudy(tmp_path, A="", B="assert os.path.exists('mended')")
    assert (len(study.run().ran), study.shown()) == (1, {"A": 0, "B": "failed"})
    (tmp_path / "mended").touch()
    os.utime(tmp_path / "0.txt")
    outcome = study.run()
    assert (outcome.ran, outcome.up_to_date) == ([("B", "quick")], [("A", "quick")])
    assert repr(study.run()) == "2 up to date."

    before = (tmp_path / "0.txt").stat()
    (tmp_path / "0.txt").write_text("7")
    os.utime(tmp_path / "0.txt", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert study.run(subjects="B", force=True).ran == [("B", "quick")]
    assert study.shown() == {"A": "outdated", "B": 1}
    assert (study.run().ran, study.shown()) == ([("A", "quick")], {"A": 7, "B": 1})
    assert not (study.out / "A/previous").exists()


def due(workspace, **options):
    return {(job.subject, job.name) for job in Batch(workspace / "study.toml", workspace / "out", **options)._due()}


@pytest.fixture(scope="module")
def finished(example, tmp_path_factory):
    folder = Path(shutil.copytree(example, tmp_path_factory.mktemp("finished") / "workspace"))
    run_without_notebooks(folder / "study.toml", folder / "out")
    return folder


@pytest.fixture
def done(finished, tmp_path):
    """The example with all its results, moved to another place."""
    return Path(shutil.copytree(finished, tmp_path / "moved"))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda w: edit(w / "study.toml", "format_version", "# A comment\nformat_version"), []),
        (lambda w: edit(w / "study.toml", "[subjects.hip_knee]", "[subjects.hip_knee]\nsolver='two-level'"), ["S03"]),
        (lambda w: shutil.copy(w / "simulated/S02/gait.trc", w / "simulated/S02/ankle_9.trc"), ["S02"]),
        (lambda w: (w / "simulated/S04/pivot.c3d").unlink(), ["S04"]),
        (lambda w: (w / "out/S01/ankle.angles.csv").unlink(), ["S01"]),
        (lambda w: edit(w / "out/S01/ankle.json", '"right"', '"left"'), ["S01"]),
        (lambda w: (w / "out/.labkit/S01/ankle.record").write_text('{"files'), ["S01"]),
    ],
)
@pytest.mark.slow
def test_what_outdates_a_result(done, change, expected):
    change(done)
    assert [subject for subject, _ in due(done)] == expected


@pytest.mark.slow
def test_another_version_or_template_outdates_results_but_a_templates_outputs_do_not(done, monkeypatch):
    template = done / "ankle.ipynb"
    edit(template, '"execution_count": null', '"execution_count": 1')
    job = jobs.Job(done / "study.toml", done / "out", "S01", "ankle", template)
    subject = labkit.load_study(job.study)["S01"]
    assert not due(done, template=template) - {("S01", "ankle"), ("S02", "ankle")}
    shipped = jobs.fingerprint(jobs.Job(job.study, job.out, "S01", "ankle"), subject)["template"]
    assert jobs.fingerprint(job, subject)["template"] == shipped
    edit(template, "steps.Workbench(", "labkit.steps.Workbench(")
    assert jobs.fingerprint(job, subject)["template"] != shipped
    assert not due(done)
    monkeypatch.setattr(jobs, "__version__", "99")
    assert len(due(done)) == 9


@pytest.mark.slow
def test_an_outdated_result_is_set_aside_at_once_and_comes_back_if_the_change_is_undone(done):
    before = files_of(done / "out/S01")
    (done / "simulated/S01").rename(done / "elsewhere")
    assert due(done) == {("S01", "ankle")}
    assert files_of(done / "out/S01") == {"previous" / name: content for name, content in before.items()}
    (done / "elsewhere").rename(done / "simulated/S01")
    assert not due(done)
    assert files_of(done / "out/S01") == before


@pytest.mark.parametrize("cut", range(6))
@pytest.mark.slow
def test_a_cut_at_any_point_of_storing_leaves_a_whole_result(done, monkeypatch, cut):
    job = jobs.Job(done / "study.toml", done / "out", "S01", "ankle")
    store, before, moves, replace = Store(job), files_of(job.folder), iter(range(99)), Path.replace

    def cut_short(source, target):
        if next(moves) == cut:
            raise KeyboardInterrupt
        return replace(source, target)

    with store.scratch() as scratch, monkeypatch.context() as patch:
        for name in before:
            (scratch / name).write_text("new")
        patch.setattr(Path, "replace", cut_short)
        with pytest.raises(KeyboardInterrupt):
            store.commit(scratch, store.record.fingerprint, None)
    assert not due(done)
    assert files_of(job.folder) == before


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_a_run_that_is_ended_half_way_and_run_again_gives_what_an_unbroken_one_does(tmp_path, how):
    study = QuickStudy(tmp_path, A="", B=WAITS, C="")
    study.run()
    for number in range(3):
        (tmp_path / f"{number}.txt").write_text(str(10 + number))
    (tmp_path / "wait").touch()
    with study.running() as run:
        kernel = study.kernel_of("B", start=2)
        run.send_signal(how)
        assert run.wait(120) == {signal.SIGKILL: -9, signal.SIGINT: 130}[how]
        assert "Traceback" not in run.stdout.read()
    until(lambda: has_ended(kernel))
    assert study.shown()["A"] in ([10] if how == signal.SIGINT else [10, "outdated"])
    assert [study.shown()[name] for name in "BC"] == ["outdated", "outdated"]
    assert [path.parent.name for path in study.out.glob("[ABC]/half.txt")] == ["A"]

    (tmp_path / "wait").unlink()
    assert study.run().ran == [("B", "quick"), ("C", "quick")]
    if how == signal.SIGKILL:
        labkit.run_study(study.file, tmp_path / "unbroken", template=study.template)
        assert files_of(study.out) == files_of(tmp_path / "unbroken")
    assert study.shown() == {"A": 10, "B": 11, "C": 12}


def test_a_result_is_not_kept_if_its_input_changed_meanwhile(tmp_path):
    study = QuickStudy(tmp_path, A="pathlib.Path('0.txt').write_text('5')")
    assert "changed while it ran" in study.run().failed["A", "quick"]
    assert study.shown() == {"A": "failed"}


@pytest.mark.slow
def test_ids_stay_text(tmp_path):
    names = ["=1+1", "007", "a&b 'é' {x} #$HOME`x`%20"]
    study = QuickStudy(tmp_path, **dict.fromkeys(names, ""))
    edit(study.file, 'id = "007"', 'id = "007"\nperson = "<b>x</b>"\nmeasures = { "@m" = "+cmd", value = 3 }')
    assert len(study.run().ran) == 3
    assert [name for name, _ in study.started()] == names == list(study.shown())
    table = pd.read_csv(study.out / "summary.csv", dtype=str)
    assert (table["id"][0], table["'@m"][1], table["measures.value"][1]) == ("'=1+1", "'+cmd", "3")
    page = (study.out / "index.html").read_text("utf-8")
    assert "<b>x" not in page
    assert 'href="./a%26b%20%27%C3%A9%27%20%7Bx%7D%20%23%24HOME%60x%60%2520/quick.html"' in page


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"template": ROOT / "notebooks/templates/cohort.ipynb"}, "for the whole study"),
        ({"template": ROOT / "README.md"}, "not a Jupyter notebook"),
        ({"subjects": ["S1"]}, "Did you mean 'S01'"),
        ({"jobs": 0}, "1 or more"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(example, tmp_path, options, words):
    with pytest.raises(labkit.LabkitError, match=words):
        labkit.run_study(example / "study.toml", tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_page_of_the_users_own_is_not_overwritten(example, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(labkit.LabkitError, match="would be overwritten"):
        labkit.run_study(example / "study.toml", tmp_path)
