"""Force plates, analog channels and events: read, trimmed and written."""

import pickle

import ezc3d
import numpy as np
import pytest

from labkit import LabkitError, LabkitWarning, Trial, load_study, read_trial, write_c3d, write_trc
from labkit.batch.jobs import Job, fingerprint
from labkit.inputs.files import Files
from labkit.recordings import Analog, Event, read_forces
from labkit.recordings.events import event_of
from labkit.settings.tables import Recording
from support import cli, write_study

# By c3d.org's formulas: file, plate, time, force, centre of pressure.
SPOT_VALUES = [
    ("overground-opensim/walk.c3d", 0, 3.7, (-48.9, 756.4, 125.0), (114.1, -0.3, 463.0)),
    ("overground-opensim/walk.c3d", 1, 4.5, (42.5, 714.6, -87.6), (-23.5, 2.5, -341.9)),
    ("clinic-a/walk.c3d", 2, 3.4, (84.6, -30.9, 804.4), (199.4, 40.2, 0)),
    ("plates/type2.c3d", 0, 1.0, (-55.3, -9.4, 375.6), (211.1, 231.3, 0.7)),
    ("plates/type4.c3d", 0, 1.0, (-58.4, -9.9, 373.0), (206.0, 224.7, 0.6)),
    ("plates/type3.c3d", 0, 2.0, (-134.1, 41.7, 1009.5), (-485.5, -4.8, -22.7)),
    ("plates/type3.c3d", 1, 2.8, (73.2, -31.2, 948.9), (441.2, 123.2, -23.8)),
    ("plates/types_3_3_2_2.c3d", 1, 2.5, (41.0, 36.8, 562.2), (39.4, 231.8, 0)),
    ("plates/fixed_point_grf.sto", 0, 0.555, (119.4, 691.2, 47.9), (431.4, 0, 377.8)),
]
TIME = np.arange(200) / 1000
FORCE = np.outer(np.sin(np.pi * TIME / 0.2), [60, 700, -20])
CENTRE = np.column_stack([300 + 1000 * TIME, 0 * TIME, 80 - 100 * TIME])
HEEL = Trial(100, {"HEEL": np.tile([300.0, 40, 80], (20, 1))})


def assert_spot(plate, time_s, force, centre):
    at = np.abs(plate.time_s - time_s).argmin()
    assert plate.time_s[at] == pytest.approx(time_s)
    assert plate.force[at] == pytest.approx(force, abs=0.25)
    assert plate.centre_of_pressure[at] == pytest.approx(centre, abs=0.25)


def assert_same_load(plate, other):
    assert plate.time_s == pytest.approx(other.time_s)
    np.testing.assert_allclose(plate.force, other.force, atol=0.01)
    np.testing.assert_allclose(plate.moment_about([0, 0, 0]), other.moment_about([0, 0, 0]), atol=2)


def force_file(path, names=("ground_force_v", "ground_force_p", "ground_torque_"), more=()):
    """One step with a free moment of 2 N·m, then a plate with half of that force."""
    loads = [FORCE, CENTRE / 1000, np.tile([0, 2, 0], (200, 1))]
    headings = ["time", *(name + axis for name in (*names, *more) for axis in "xyz")]
    table = np.column_stack([TIME, *loads, *([FORCE / 2, *loads[1:]] if more else [])])
    np.savetxt(path, table, "%.8f", "\t", header="nRows=200\nendheader\n" + "\t".join(headings), comments="")
    return path


def by_ezc3d(path, types=(2,), unit="mm", to_unit=1.0):
    """Plates of 400 by 600 mm in a row along X, each with 500 N at (30, -50) mm in its own axes."""
    file = ezc3d.c3d()
    point, analog = file["parameters"]["POINT"], file["parameters"]["ANALOG"]
    point["RATE"]["value"], point["UNITS"]["value"], point["LABELS"]["value"] = [100], [unit], ["HEEL"]
    analog["RATE"]["value"], analog["LABELS"]["value"] = [1000], [f"A{n}" for n in range(6 * len(types))]
    analog["UNITS"]["value"] = [""] * 6 * len(types)
    file["data"]["points"] = np.ones((4, 1, 20)) * np.reshape([1, 2, 3, 1], (4, 1, 1))
    load = [0, 0, -500, 500 * 50 * to_unit, 500 * 30 * to_unit, 0]
    file["data"]["analogs"] = np.tile(np.reshape(load * len(types), (1, -1, 1)), 200)
    square = np.array([[200, -300, 0], [-200, -300, 0], [-200, 300, 0], [200, 300, 0]])
    corners = [to_unit * (square + np.array([1000 * n, 0, 0])) for n in range(len(types))]
    plates = file["parameters"]["FORCE_PLATFORM"]
    plates["USED"]["value"], plates["TYPE"]["value"] = [len(types)], list(types)
    plates["CORNERS"]["value"], plates["ORIGIN"]["value"] = np.transpose(corners), np.zeros((3, len(types)))
    plates["CHANNEL"]["value"] = np.arange(1, 6 * len(types) + 1).reshape(-1, 6).T
    file.write(str(path))
    return path


@pytest.mark.parametrize(("file", "plate", "time_s", "force", "centre"), SPOT_VALUES)
def test_real_plates_give_their_spot_values(shared, file, plate, time_s, force, centre):
    path = shared / "recordings/gait" / file
    plates = read_forces(path) if file.endswith(".sto") else read_trial(path).plates
    assert_spot(plates[plate], time_s, force, centre)


def test_the_baseline_is_taken_off_on_request(shared):
    plate = read_trial(shared / "recordings/gait/plates/types_3_3_2_2.c3d").plates[1]
    assert_spot(plate.zeroed(), 2.5, (41.4, 36.4, 641.5), (63.3, 261.7, 0))
    assert np.isnan(plate.centre_of_pressure[:20]).all()


@pytest.mark.parametrize("file", ["clinic-a/walk.c3d", "overground-opensim/walk.c3d", "plates/types_3_3_2_2.c3d"])
def test_real_signals_equal_ezc3ds_and_survive_writing(shared, tmp_path, file):
    path = shared / "recordings/gait" / file
    trial = read_trial(path)
    write_c3d(trial, tmp_path / "copy.c3d")
    copy = pickle.loads(pickle.dumps(read_trial(tmp_path / "copy.c3d")))
    for peer in (ezc3d.c3d(str(path)), ezc3d.c3d(str(tmp_path / "copy.c3d"))):
        np.testing.assert_allclose(list(trial.analog.values()), peer["data"]["analogs"][0], rtol=1e-6, atol=1e-6)
    assert (copy.events, copy.analog.units) == (trial.events, trial.analog.units)
    for plate, again in zip(trial.plates, copy.plates, strict=True):
        assert_same_load(plate.zeroed(), again.zeroed())


def test_trimming_keeps_plates_analog_channels_and_events_on_the_clock(shared):
    trial = read_trial(shared / "recordings/gait/clinic-a/walk.c3d").trim(3.27, 3.8)
    assert trial.events[0] == Event(3.273, "foot_strike", "right")
    assert (trial.events[-1].time_s, trial.events[-1].side) == (pytest.approx(3.77, abs=0.005), "left")
    assert (trial.analog.samples, trial.analog.time_s[0]) == (540, pytest.approx(3.27))
    assert_spot(trial.plates[2], *SPOT_VALUES[2][2:])


@pytest.mark.parametrize(("unit", "to_unit"), [("mm", 1), ("m", 0.001)])
def test_a_plate_is_in_millimetres_whatever_the_file_is_in(tmp_path, unit, to_unit):
    trial = read_trial(by_ezc3d(tmp_path / "a.c3d", unit=unit, to_unit=to_unit))
    write_c3d(trial, tmp_path / "copy.c3d")
    for (plate,) in (trial.plates, read_trial(tmp_path / "copy.c3d").plates):
        assert_spot(plate, 0.1, (0, 0, 500), (30, 50, 0))
        assert plate.corners[0] == pytest.approx([200, -300, 0])


def test_an_unknown_type_costs_only_that_plate(tmp_path):
    with pytest.warns(LabkitWarning, match="plate 1 of 2 is left out: its type is 7"):
        (plate,) = read_trial(by_ezc3d(tmp_path / "a.c3d", types=(7, 2))).plates
    assert_spot(plate, 0.1, (0, 0, 500), (1030, 50, 0))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("ground_force_v ground_force_p ground_torque_", "1_ground_force_v 1_ground_force_p 1_ground_torque_"),
        ("1_ground_force_v 1_ground_force_p 1_ground_torque_", "2_ground_force_v 2_ground_force_p 2_ground_torque_"),
        ("ground_force_1_v ground_force_1_p ground_moment_1_m", "ground_force_2_v ground_force_2_p ground_moment_2_m"),
        ("ground_force_v ground_force_p ground_torque_", "ground_force_v ground_force_p ground_torque_"),
    ],
)
def test_force_files_in_each_naming(tmp_path, first, second):
    one, other = read_forces(force_file(tmp_path / "a.mot", first.split(), second.split()))
    assert_spot(one, 0.1, (60, 700, -20), (400, 0, 70))
    assert_spot(other, 0.1, (30, 350, -10), (400, 0, 70))
    assert other.free_moment[100] == pytest.approx([0, 2000, 0])
    assert one.corners is None
    assert np.isnan(one.centre_of_pressure[0]).all()


def test_a_force_files_plate_is_written_as_one_that_ezc3d_reads(tmp_path):
    events = [Event(0.01, "foot_strike", "left"), Event(0.15, "Beep")]
    analog = Analog({"Soleus": TIME[::2]}, 500, units={"Soleus": "mV"})
    trial = HEEL.replace(plates=read_forces(force_file(tmp_path / "a.mot")), events=events, analog=analog)
    write_c3d(trial, tmp_path / "a.c3d")
    (peer,) = ezc3d.c3d(str(tmp_path / "a.c3d"), extract_forceplat_data=True)["data"]["platform"]
    assert pytest.approx(FORCE, abs=0.01) == peer["force"].T
    assert peer["center_of_pressure"].T[1:] == pytest.approx(CENTRE[1:], abs=0.01)
    copy = read_trial(tmp_path / "a.c3d")
    assert list(copy.events) == events
    assert copy.analog["Soleus"][:-1] == pytest.approx(TIME[:-1])


def test_a_study_joins_a_force_file_to_its_trial(tmp_path):
    write_trc(HEEL, tmp_path / "walk_1.trc")
    force_file(tmp_path / "walk_1_grf.mot")
    files, entry = Files(tmp_path), Recording(file="walk_*.trc", forces="walk_*_grf.mot", start_s=0.1)
    loaded = files.load(entry)
    assert loaded.trial.plates[0].force == pytest.approx(FORCE[100:])
    (tmp_path / "walk_1_grf.mot").write_text((tmp_path / "walk_1_grf.mot").read_text() + "\n")
    assert files.load(entry).companions["walk_1_grf.mot"] != loaded.companions["walk_1_grf.mot"]
    write_trc(HEEL.replace(start_s=5), tmp_path / "late.trc")
    with pytest.raises(LabkitError, match=r"run from 0 to 0.199 s, and the markers from 5 to 5.19 s"):
        files.load(Recording(file="late.trc", forces="walk_1_grf.mot"))
    with pytest.raises(LabkitError, match=r"late.trc: this is no file of forces"):
        files.load(Recording(file="walk_1.trc", forces="late.trc"))


@pytest.mark.parametrize(
    ("label", "context", "kind", "side"),
    [
        ("eRHS", "", "foot_strike", "right"),
        ("L_TD_2", "", "foot_strike", "left"),
        ("Left-FP", "General", "Left-FP", None),
        ("LHS", "", "foot_strike", "left"),
        ("Toe Off", "Right", "foot_off", "right"),
        ("On", "General", "On", None),
    ],
)
def test_labels_of_events(label, context, kind, side):
    assert event_of(1, label, context) == Event(1, kind, side)


def test_info_lists_plates_channels_and_events(shared):
    told = cli("info", shared / "recordings/gait/clinic-a/walk.c3d").stdout
    assert all(words in told for words in ("4 force plates", "24 analog channels at 1000 Hz", "foot_strike"))
    assert "2 force plates" in cli("info", shared / "recordings/gait/treadmill-opensim/walk_grf.mot").stdout


def test_a_changed_force_file_outdates_a_result(tmp_path):
    write_trc(HEEL, tmp_path / "walk.trc")
    study = write_study(tmp_path, {"id": "A", "ankle": {"trials": {"file": "walk.trc", "forces": "grf.mot"}}})
    job, subject = Job(study, tmp_path, "A", "ankle"), load_study(study)["A"]
    force_file(tmp_path / "grf.mot")
    before = fingerprint(job, subject)
    force_file(tmp_path / "grf.mot", more=("1_force_v", "1_force_p", "1_torque_"))
    assert fingerprint(job, subject)["inputs"] != before["inputs"]
