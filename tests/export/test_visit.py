"""A visit's export, and the ground reaction forces that any export takes from the movement."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import labkit
from export.opensim_walker import read_table
from labkit.cli import app
from labkit.export import export_subject, export_visit
from labkit.export._limb import ExportedLimb
from real_walks import clinic_entry, real_walk, treadmill_entry
from support import codes, write_study
from visits import both_legs


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def known_times(folder, trial):
    return json.loads((folder / "export.json").read_text())["trials"][trial]["opensim"]["loads_known_s"]


@pytest.fixture(scope="module")
def clinic(shared, tmp_path_factory):
    """A real walk with the conventional markers, under a name that is no file's."""
    entry = both_legs("A", *(clinic_entry(shared, "clinic-a", side) for side in ("right", "left")), name="=bare/foot")
    return labkit.load_study(write_study(tmp_path_factory.mktemp("clinic"), entry))


def test_a_visit_gives_one_small_set_with_the_movements_own_numbers(clinic, tmp_path):
    visit = clinic.visits["A"]
    done = export_visit(visit, tmp_path, undetermined=True)
    assert files_in(tmp_path) == {
        *("README.txt", "joints.csv", "export.json", "angles/walk.csv", "trials/static.c3d", "trials/walk.c3d"),
        *("opensim/static.trc", "opensim/walk.trc", "opensim/walk_grf.mot"),
    }
    assert codes(done) <= {"undetermined", *(caution.code for caution in visit.movement("=bare/foot").warnings)}
    table, markers = pd.read_csv(tmp_path / "angles/walk.csv"), labkit.read_trial(tmp_path / "trials/walk.c3d").markers
    for side, limb in visit.movement("=bare/foot").items():
        assert table[f"{side}_knee_flexion_deg"].to_numpy() == pytest.approx(limb.angles.knee_flexion_deg, nan_ok=True)
        assert table[f"{side}_hip_extension_nm"].to_numpy() == pytest.approx(limb.moments.hip_extension_nm, nan_ok=True)
        from_marker = np.linalg.norm(markers[f"{side}_leg_knee_centre"] - markers[f"{side[0].upper()}KNE"], axis=1)
        assert 40 < np.nanmin(from_marker) < np.nanmax(from_marker) < 90  # about half of a knee's width
    readme = " ".join((tmp_path / "README.txt").read_text("utf-8").split())
    assert "The right foot's force is known from" in readme
    assert "motions/" not in readme


def test_the_choice_of_undetermined_estimates_is_respected(clinic, tmp_path):
    visit = clinic.visits["A"]
    regions = {(side, name): each for side, leg in visit.legs().items() for name, each in leg.regions.items()}
    firm = {key for key, region in regions.items() if region.verdict != "undetermined"}
    assert set() < firm < set(regions)
    for asked, expected in ((False, firm), (True, set(regions))):
        export_visit(visit, tmp_path, formats="c3d", undetermined=asked)
        table = pd.read_csv(tmp_path / "joints.csv")
        assert set(zip(table["side"], table["name"], strict=True)) == expected
        added = json.loads((tmp_path / "export.json").read_text())["trials"]["walk"]["added_points"]
        stems = {name.removesuffix("_head").removesuffix("_tail") for name in added}
        assert stems == {f"{side}_leg_{name}" for side, name in expected}


def test_what_a_failed_check_affects_is_never_exported(clinic):
    subject = clinic["A-R"]
    leg = subject.analyse("leg")
    doubted = replace(leg, regions={**leg.regions, "hip_centre": leg.regions["hip_centre"].with_failed_check("x")})
    limb = ExportedLimb(subject, [doubted], undetermined=True)
    assert {feature.name for feature in limb.features if not limb.accepts(feature)} == {"hip_centre"}


def test_the_command_takes_a_visit_or_a_limb_and_a_broken_leg_costs_only_itself(clinic, shared, tmp_path):
    right, left = (clinic_entry(shared, "clinic-a", side) for side in ("right", "left"))
    left["segments"]["shank"][0] = "Absent"
    study = write_study(tmp_path, both_legs("A", right, left))

    def export(*more):
        return CliRunner().invoke(app, ["export", str(study), "--out", str(tmp_path), "--format", "csv", *more])

    ran = export()
    assert ran.exit_code == 1
    assert "no marker 'Absent'" in ran.stderr
    assert set(pd.read_csv(tmp_path / "A/export/joints.csv")["side"]) == {"right"}
    assert "right_knee_flexion_deg" in pd.read_csv(tmp_path / "A/export/angles/walk.csv")
    assert export("--subject", "A-R").exit_code == 0
    assert "angles/walk.gait.csv" in files_in(tmp_path / "A-R/export")


def test_both_legs_go_into_one_model_and_one_motion(person):
    visit = next(iter(labkit.load_study(person / "study.toml").visits.values()))
    done = export_visit(visit, person / "visit", analyses=["functional"], formats=["mot"])
    study = labkit.load_study(person / "study.toml")
    limb = export_subject(study["right"], person / "limb", analyses=["functional"], formats=[], other_leg=study["left"])
    assert done.model.read_bytes() == limb.model.read_bytes()
    assert {"knee_angle_r", "knee_angle_l"} <= set(read_table(person / "visit/motions/knee.mot")[1])


def treadmill_with(shared, folder, change, sides=("right", "left")):
    """The real treadmill walk, with its right belt changed."""
    trial = real_walk(shared, "treadmill-opensim/walk", "right")[0]
    plates = [change(trial.plates[0]), trial.plates[1]]
    columns = {"time": plates[0].time_s}
    for prefix, plate in zip(("ground", "1_ground"), plates, strict=True):
        for kind, values in (("force_v", plate.force), ("force_p", plate.point / 1e3), ("torque_", plate.moment / 1e3)):
            columns |= {f"{prefix}_{kind}{axis}": part for axis, part in zip("xyz", values.T, strict=True)}
    (folder / "forces.mot").write_text("forces\nendheader\n" + pd.DataFrame(columns).to_csv(sep="\t", index=False))
    entries = [treadmill_entry(shared, side) for side in sides]
    for entry in entries:
        entry["gait"]["trials"][0]["forces"] = "forces.mot"
    return labkit.load_study(write_study(folder, *entries))["right"]


def test_a_step_that_the_movement_refuses_is_not_known_and_the_other_foot_is_there(shared, tmp_path):
    def half_missed(plate):
        share = np.where((plate.time_s > 0.5) & (plate.time_s < 1.6), 0.5, 1)[:, None]
        return replace(plate, force=share * plate.force, moment=share * plate.moment)

    done = export_subject(treadmill_with(shared, tmp_path, half_missed), tmp_path / "out", formats="trc")
    known = known_times(tmp_path / "out", "walk")
    assert not any(start < 1.41 and end > 0.62 for start, end in known["right"])
    assert any(start < 1.25 and end > 2.02 for start, end in known["left"])
    time_s, forces = read_table(tmp_path / "out/opensim/walk_grf.mot")
    assert np.interp(1.0, time_s, forces["ground_force_vy"]) == 0
    assert np.interp(1.6, time_s, forces["1_ground_force_vy"]) > 500
    assert "one_foot" not in codes(done)


def test_one_foot_alone_is_said_to_be_so(shared, tmp_path):
    subject = treadmill_with(shared, tmp_path, lambda plate: plate, sides=["right"])
    assert "one_foot" in codes(export_subject(subject, tmp_path / "out", formats="trc"))
    assert list(known_times(tmp_path / "out", "walk")) == ["right"]


def test_forces_that_fail_a_check_are_not_exported(shared, tmp_path):
    def reversed_fore_aft(plate):
        return replace(plate, force=plate.force * [-1, 1, 1])

    subject = treadmill_with(shared, tmp_path, reversed_fore_aft)
    [visit] = labkit.load_study(subject.limb.study_path).visits.values()
    done = export_visit(visit, tmp_path / "out", formats=["trc", "csv"])
    assert {"force_direction", "forces_left_out"} <= codes(done)
    assert not list((tmp_path / "out").glob("opensim/*_grf.mot"))
    assert all(name == "time_s" or name.endswith("_deg") for name in pd.read_csv(tmp_path / "out/angles/walk.csv"))
