"""Clicks on the events of a walk."""

import pytest

import labkit
from labkit import steps
from labkit.simulate import SimulatedPerson, SimulatedWalk
from simulated_walks import walker_entry
from support import write_study


@pytest.mark.slow
def test_clicks_correct_the_result_and_are_kept_in_the_study(tmp_path):
    walks = {"walk.1": SimulatedWalk().record(strides=3, rate=50, force_rate=200)}
    study = write_study(
        tmp_path, *(walker_entry(tmp_path, SimulatedPerson(), side, walks) for side in ("right", "left"))
    )
    bench = steps.Workbench(study, "right", "gait")
    bench.run()
    step = steps.CorrectEvents(bench)
    assert step.widget
    step._trials.value = "right", 0

    def click(tool, time_s):
        step._tool.value = tool
        step._plot._on_click(time_s, 0.0)
        bench.save()  # which a click does by itself in a browser
        return labkit.load_study(study)["right"].settings["gait"].get("corrections", {}).get("walk.1.c3d")

    click("foot_strike", 2.5)
    assert click("foot_strike", 2.4504)["foot_strike"] == [2.45]
    assert bench.result.strides.end_s.tolist() == pytest.approx([1.3, 2.45, 3.5], abs=0.02)
    assert click("cycle", 0.5)["drop_cycles"] == [0.75]
    assert set(bench.result.cycles.cycle) == {2, 3}
    assert click("cycle", 1.0)["drop_cycles"] == []
    assert click("remove", 2.47)["foot_strike"] == []
    assert bench.result.strides.left_out.tolist() == ["", "it has more than one foot off"]
    assert labkit.load_study(study)["right"].analyse("gait").events.equals(bench.result.events)
    assert not labkit.load_study(study)["left"].settings["gait"]["corrections"]
    step._plot._on_click(2.5, 0.0)
    assert "no event here" in step._error.value
    step._clear.click()
    bench.save()
    assert bench.result.values["cycles"].value == 3
    assert not labkit.load_study(study)["right"].settings["gait"]["corrections"]
