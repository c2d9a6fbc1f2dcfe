"""What Windows and macOS do differently, as far as it can be simulated on any system."""

import ntpath
import os
from pathlib import Path, PureWindowsPath

import pandas as pd
import pytest

import labkit
from labkit import LabkitError, LabkitWarning, _files
from labkit.cohort.summary import Entry, write_summary
from labkit.settings.tables import Recording
from support import write_study

ENTRY = Entry("Zoë", "Zoë", "left", "ankle", "ok", {"shoe": "5°"}, values={"axis_gap_mm": {"value": 4.0}})


def lock(monkeypatch, name, times=float("inf")):
    """Refuse to replace a file, as Windows does while a program has it open."""
    replace, refused = os.replace, []

    def refusing(source, target):
        if Path(target).name == name and len(refused) < times:
            refused.append(target)
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)


@pytest.mark.slow
def test_a_summary_that_is_open_in_excel_stops_no_run(workspace, monkeypatch):
    out = workspace / "out"
    write_summary(out, "study.toml", [ENTRY])
    with monkeypatch.context() as patch:
        lock(patch, "summary.csv")
        with pytest.warns(LabkitWarning, match=r"Close it .* summary-new.csv"):
            outcome = labkit.run_study(workspace / "study.toml", out, subjects=["S04"])
    assert (outcome.ran, outcome.failed) == ([("S04", "virtual_frame")], {})
    current = (out / "summary-new.csv").read_bytes()
    assert set(pd.read_csv(out / "summary-new.csv").query("id == 'S04'")["status"]) == {"ok"}
    assert not labkit.run_study(workspace / "study.toml", out, subjects=["S04"]).ran
    assert ((out / "summary.csv").read_bytes(), (out / "summary-new.csv").exists()) == (current, False)


def test_a_file_that_is_locked_for_a_moment_is_written(tmp_path, monkeypatch):
    lock(monkeypatch, "study.toml", times=2)
    _files.write_atomically(tmp_path / "study.toml", "saved")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["saved"]


def test_a_csv_file_with_accents_tells_excel_its_encoding(tmp_path):
    write_summary(tmp_path, "study.toml", [ENTRY])
    assert (tmp_path / "summary.csv").read_bytes().startswith(b"\xef\xbb\xbfid,")
    assert pd.read_csv(tmp_path / "summary.csv").loc[0, ["id", "shoe"]].tolist() == ["Zoë", "5°"]


@pytest.mark.parametrize("name", ["CON", "nul.1", "Aux .left", "COM¹", "S01.", "S01 ", "a:b"])
def test_an_id_that_windows_reserves_is_refused_everywhere(tmp_path, name):
    with pytest.raises(LabkitError, match="cannot name a folder"):
        labkit.load_study(write_study(tmp_path, {"id": name}))
    assert list(labkit.load_study(write_study(tmp_path, {"id": "CON1"}, {"id": "control.2"}))) == ["CON1", "control.2"]


def test_a_network_path_keeps_its_server(tmp_path, monkeypatch):
    typed = r"\\lab\gait\walk.c3d"
    assert PureWindowsPath(Recording(file=typed).file) == PureWindowsPath(typed)
    (tmp_path / "study.toml").write_text(f'[[subjects]]\nid = "A"\nstatic = "{typed}"\n')
    with pytest.raises(LabkitError, match=r'Write: static = "//lab/gait/walk.c3d"'):
        labkit.load_study(tmp_path / "study.toml")
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", ntpath.relpath)
        name = _files.relative_name(PureWindowsPath(typed), PureWindowsPath("C:/study"))
    assert name == "//lab/gait/walk.c3d"
