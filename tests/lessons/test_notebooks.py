"""Every lesson runs headless in both forms, which come from one source."""

import re
import shutil

import nbformat
import pytest
from nbclient import NotebookClient

from labkit.lessons._exercises import EXERCISES
from labkit.lessons._experiments import SETUPS
from labkit.workspace.course import lesson_sources, lesson_text
from support import cli


def cells(source, *, solved):
    return nbformat.reads(lesson_text(source, solved=solved), 4).cells


def text_of(some_cells, kind):
    return "\n".join(cell.source for cell in some_cells if cell.cell_type == kind)


def named(function, some_cells):
    return list(dict.fromkeys(re.findall(rf'{function}\("(\w+)"', text_of(some_cells, "code"))))


def shown(some_cells, kind):
    return "\n".join(output.get("data", {}).get(kind, "") for cell in some_cells for output in cell.get("outputs", ()))


@pytest.mark.parametrize("source", lesson_sources(), ids=lambda source: source.stem)
@pytest.mark.slow
def test_a_lesson_runs_unsolved_and_solved(source, tmp_path):
    student, solved = cells(source, solved=False), cells(source, solved=True)
    notebook = nbformat.v4.new_notebook()
    notebook.cells = [*student, nbformat.v4.new_code_cell("%reset -f"), *solved]  # one kernel, to pay for imports once
    NotebookClient(notebook, timeout=600, kernel_name="python3", resources={"metadata": {"path": tmp_path}}).execute()

    exercises = len(named("check", solved))
    assert exercises >= 3
    for form, status in ((student, "unsolved"), (solved, "correct")):
        assert re.findall(r"Feedback\(status='(\w+)'", shown(form, "text/plain")) == [status] * exercises
        assert shown(form, "text/html").count("In JupyterLab these are sliders.") == len(named("experiment", form)) > 0
        assert 'class="message error"' not in shown(form, "text/html")
        assert not [output for cell in form for output in cell.get("outputs", ()) if output.get("name") == "stderr"]
    if "RunStudy" in text_of(solved, "code"):
        assert "P03" in shown(student, "text/plain")


def test_the_course_uses_every_exercise_and_experiment_once():
    every = [cell for source in lesson_sources() for cell in cells(source, solved=True)]
    assert len(lesson_sources()) == 11
    assert sorted(named("check", every)) == sorted(EXERCISES)
    assert sorted(named("experiment", every)) == sorted(SETUPS)


@pytest.mark.parametrize("source", lesson_sources(), ids=lambda source: source.stem)
def test_the_students_copy_has_goals_and_a_prediction_but_no_answers(source):
    student, solved = cells(source, solved=False), cells(source, solved=True)
    words = text_of(student, "markdown")
    assert "you will learn to" in words
    assert words.count("**Predict.**") == words.count("Was your prediction right?") > 0
    assert "For the lecturer" in text_of(solved, "markdown")
    assert "For the lecturer" not in words
    assert "SOLUTION" not in text_of([*student, *solved], "code")
    assert text_of(student, "code").count("...  # your answer") == words.count("### Exercise")
    assert not any(cell.get("outputs") for cell in solved)


def test_links_lead_to_notebooks_of_the_workspace(example):
    links = {
        (page.parent / target).resolve()
        for page in [example / "start.ipynb", *example.glob("lessons/*.ipynb")]
        for target in re.findall(r"]\(([^)]+\.ipynb)\)", page.read_text(encoding="utf-8"))
    }
    assert links == {path.resolve() for path in example.rglob("*.ipynb")}


def test_solutions_come_only_when_asked_for_and_work_is_kept(workspace):
    assert not (workspace / "solutions").exists()
    first, second, *_ = sorted((workspace / "lessons").iterdir())
    first.write_text("my work")
    fresh = shutil.move(second, workspace / "moved")
    ran = cli("init", workspace, "--solutions")
    assert ran.stdout.strip().endswith(": lessons/, solutions/")
    assert first.read_text() == "my work"
    assert second.read_bytes() == fresh.read_bytes()
    assert "your answer\\n" not in (workspace / "solutions" / first.name).read_text(encoding="utf-8")
