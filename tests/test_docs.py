import re

import pytest

import labkit
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = [page for page in PAGES if page.name != "tutorial.md"]  # which has a test of its own, on real recordings


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in EXAMPLES if blocks(page, "python")], ids=lambda page: page.name)
@pytest.mark.slow
def test_the_python_examples_run_in_a_new_workspace(page, workspace, monkeypatch):
    monkeypatch.chdir(workspace)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert len(names) > 1


def test_the_example_study_files_are_valid(tmp_path):
    (tmp_path / "data/P1/spring").mkdir(parents=True)
    (tmp_path / "measures.xlsx").write_text("id,age\nP1-spring-R,30\n")
    found = []
    for text in blocks(ROOT / "docs/study-file.md", "toml"):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        found += [subject.settings for subject in labkit.load_study(tmp_path / "study.toml").values()]
    assert found[0]["ankle"]["apply_to"][0]["end_s"] == 3.5
    assert found[-1]["ankle"]["trials"] == ["data/P1/spring/right_ankle*.c3d"]
    assert found[-1]["measures"] == {"visit": "spring", "age": 30}


def test_the_example_corrections_and_landmarks_are_valid(tmp_path):
    [entry] = blocks(ROOT / "docs/how-to/correct.md", "toml")
    [landmarks] = blocks(ROOT / "docs/study-file.md", "text")
    (tmp_path / "study.toml").write_text(f"{entry}\n[defaults.landmarks]\n{landmarks}", encoding="utf-8")
    left = labkit.load_study(tmp_path / "study.toml")["S07-post-L"].settings
    assert (left["landmarks"]["heel"], left["segments"]["shank"][0]) == ("LCAL", "LTIB")
    assert len(left["landmarks"]) == 6


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
