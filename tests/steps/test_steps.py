"""The steps' logic, driven from Python. tests/browser clicks them for real."""

import threading

import ipywidgets
import pytest

import labkit
from clicking import opened
from labkit import LabkitError, steps
from labkit.steps.step import _ONE_AT_A_TIME
from support import changed

ALL_STEPS = [getattr(steps, name) for name in steps.__all__ if name != "Workbench"]


@pytest.fixture
def bench(workspace):
    return steps.Workbench(workspace / "study.toml")


@pytest.mark.parametrize("kind", ALL_STEPS)
def test_each_step_opens_alone_and_frees_its_widgets(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    live = ipywidgets.widgets.widget._instances
    before = set(live)
    step = opened(kind())
    assert "labkit failed" not in step._error.value
    step.close()
    assert [type(live[key]) for key in set(live) - before] == []
    assert list(tmp_path.iterdir()) == []


def test_views_take_a_result_and_picking_takes_a_recording(workspace, monkeypatch):
    monkeypatch.chdir(workspace)
    result = labkit.load_study("study.toml")["S02"].analyse("ankle")
    assert "<img" in opened(steps.ViewAxes(result))._figures.image
    assert steps.ViewQMap(result, "p3", "axis_gap", size=3).q_map.fit_error_mm.shape == (3, 3)
    pick = opened(steps.PickLandmarks(labkit.read_trial("simulated/S01/standing.c3d")))
    pick._pick("Shin")
    assert pick.bench.subject.settings["segments"] == {"shank": ["Shin"]}
    assert pick.bench.study_file.name == "study-2.toml"


def test_a_result_is_stale_while_a_setting_or_a_file_differs(bench, tmp_path):
    bench.run()
    bench.set("ankle.lowpass_hz", 6)
    assert bench.stale
    with pytest.raises(LabkitError, match="no current result"):
        bench.write_results(tmp_path)
    bench.set("ankle.lowpass_hz", None)
    assert not bench.stale
    standing = bench.study_file.parent / "simulated/S01/standing.c3d"
    labkit.write_c3d(labkit.read_trial(standing).trim(0, 0.5), standing)
    assert bench.stale


def test_a_failed_fit_shows_why_and_keeps_the_result(bench):
    step = opened(steps.RunFit(bench))
    result = step.result
    bench.set("segments.foot", ["HeelSide", "<b>Navicular"])
    step._run_button.click()
    assert "there is no marker &#39;&lt;b&gt;Navicular&#39;" in step._error.value
    assert step.result is result
    assert "Stale" in step._freshness.value


def test_a_refused_option_goes_back(bench):
    step = opened(steps.RunFit(bench))
    frames = next(
        c for c in step._options.widget.children[0].children if getattr(c, "description", "") == "Frames to fit"
    )
    frames.value = 3
    assert "too few frames" in step._error.value
    assert frames.value == 200
    assert not bench.unsaved


def test_each_subject_keeps_its_result(bench):
    first = bench.run()
    bench.select("S02")
    assert bench.result is None
    bench.select("S01")
    assert bench.result is first


def test_trimming_one_file_of_a_glob_lists_the_files(bench):
    load = opened(steps.LoadTrial(bench))
    load._in_use.value = ("ankle", "trials"), 1
    load._trimming.widget.channel.value = 0.5, 3.99
    trials = bench.subject.settings["ankle"]["trials"]
    assert len(trials) == 8
    assert trials[1] == {"file": "simulated/S01/ankle_2_flexion_everted.c3d", "start_s": 0.5}
    assert load.trial.frames == 350


def test_an_upload_stays_in_its_folder_and_replaces_nothing(bench):
    load, folder = opened(steps.LoadTrial(bench)), bench.study_file.parent
    uploader = load._chooser.children[0].children[1]
    first, second = ((folder / "simulated/S01" / name).read_bytes() for name in ("standing.c3d", "gait.c3d"))
    for content in (first, second, first):
        for offset, piece in ((0, content[:900]), (900, content[900:])):
            uploader._take(None, {"name": "../walk.c3d", "size": len(content), "offset": offset}, [piece])
    uploader._take(None, {"name": "huge.c3d", "problem": "it is larger than 2 GB"}, [])
    assert "huge.c3d was not uploaded: it is larger than 2 GB" in load._error.value
    stored = {path.name: path.read_bytes() for path in (folder / "uploads").iterdir()}
    assert stored == {"walk.c3d": first, "walk-2.c3d": second}


def test_names_with_markup_or_dollars_are_drawn_as_text(bench):
    path = bench.study_file.parent / "odd.c3d"
    trial = labkit.read_trial(path.with_name("simulated") / "S01/standing.c3d")
    gappy = trial.markers["Toe"].copy()
    gappy[3] = float("nan")
    labkit.write_c3d(changed(trial, **{r"$\nosuch$ <i>": gappy}), path)
    bench.set("static", "odd.c3d")
    assert "<img" in opened(steps.LoadTrial(bench))._summary.value


def test_choosing_one_parameter_for_both_sides_of_the_map_exchanges_them(bench):
    bench.run()
    step = opened(steps.ViewQMap(bench, size=3))
    step._controls["x"].value = "subtalar_deviation"
    assert (step.q_map.x_name, step.q_map.y_name) == ("subtalar_deviation", "subtalar_inclination")


def test_a_choice_made_while_another_thread_redraws_is_kept(bench):
    bench.run()
    step = opened(steps.ViewQMap(bench, size=3))
    browser = threading.Thread(target=step._controls["size"].set_state, args=[{"index": 1}])
    with _ONE_AT_A_TIME:
        browser.start()
        browser.join(0.3)
        step._update()
    browser.join()
    assert step._controls["size"].value == len(step.q_map.x) == 11


def test_the_progress_bar_stays_until_the_result_is_shown(bench):
    step = opened(steps.RunFit(bench))
    seen = []
    bench._observers.append(lambda: seen.append(step._task.widget.layout.display))
    step._run_button.click()
    assert seen == ["flex"]
    assert step._task.widget.layout.display == "none"


def test_the_map_keeps_its_size_when_it_is_redrawn(bench):
    bench.run()
    q_map = steps.ViewQMap(bench, size=3).q_map
    q_map.converged[0, 0] = False  # gives the widest legend
    figure = labkit.figures.q_map_figure(q_map)
    figure.set_size_inches(5, 4.2)
    for _ in range(10):
        figure.draw_without_rendering()
    assert figure.axes[0].get_position().width > 0.6
