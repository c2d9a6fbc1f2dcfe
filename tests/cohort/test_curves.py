"""The mean gait curves of a group."""

import numpy as np
import pytest

import labkit
from labkit.batch.jobs import Job, fingerprint
from labkit.batch.overview import group_results
from labkit.cohort import group_curves, load_cohort
from labkit.figures import cohort_gait_page
from labkit.simulate import SimulatedPerson, SimulatedWalk
from simulated_walks import walker_entry
from support import run_without_notebooks, write_study


def entry(folder, name, side, pelvic_tilt, **options):
    (folder / name).mkdir(exist_ok=True)
    person = SimulatedPerson(pelvic_tilt=pelvic_tilt)
    own = walker_entry(folder / name, person, side, {"walk": SimulatedWalk(person).record(2, rate=50)}, **options)
    for table in ("leg", "gait"):
        if table in own:
            own[table]["trials"] = [f"{name}/{file}" for file in own[table]["trials"]]
    return own | {"id": f"{name}-{side}", "person": name, "static": f"{name}/standing.c3d"}


@pytest.mark.slow
def test_each_person_counts_once_and_kinds_of_joints_stay_apart(tmp_path):
    entries = [entry(tmp_path, "A", "right", 4), entry(tmp_path, "A", "left", 4), entry(tmp_path, "B", "right", 16)]
    entries.append(entry(tmp_path, "C", "left", 25, calibrated=True))
    run_without_notebooks(write_study(tmp_path, *entries), tmp_path / "out")
    curves = group_curves(cohort := load_cohort(tmp_path / "out"))
    tilt = curves["landmarks"]["pelvic_tilt_deg"]
    assert (tilt.people, tilt.limbs) == (2, 3)
    assert tilt.mean == pytest.approx(10, abs=0.5)
    assert tilt.sd == pytest.approx(np.std([4, 16], ddof=1), abs=0.5)
    assert curves["calibrated"]["pelvic_tilt_deg"].mean == pytest.approx(25, abs=0.5)
    assert cohort_gait_page(cohort).axes[0].lines[0].get_ydata() == pytest.approx(tilt.mean)
    assert "".join(group_results(cohort, "gait")).count("mean curves") == 4


def test_a_report_is_outdated_when_the_other_leg_that_it_shows_changes(tmp_path):
    right, left = entry(tmp_path, "A", "right", 4), entry(tmp_path, "A", "left", 4)

    def prints():
        study = labkit.load_study(write_study(tmp_path, right, left))
        return [fingerprint(Job(study.path, tmp_path, "A-right", name), study["A-right"]) for name in ("gait", "leg")]

    before = prints()
    left["gait"]["events"] = "markers"
    assert [now == then for now, then in zip(prints(), before, strict=True)] == [False, True]
