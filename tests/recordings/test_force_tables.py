"""One step on a plate, as different programs write it into a table."""

import numpy as np
import pytest

from labkit import LabkitError, LabkitWarning, Trial, read_trial, write_c3d, write_trc
from labkit.inputs.files import Files
from labkit.recordings import read_forces
from labkit.recordings.read import holds_forces
from labkit.settings.tables import Recording

TIME = np.arange(200) / 500
FORCE = np.outer(0.05 + np.sin(np.pi * TIME / 0.4), [60, -20, 700])
CENTRE = np.column_stack([900 + 500 * TIME, 280 - 100 * TIME, 0 * TIME])
FREE = np.tile([0, 0, 3000.0], (200, 1))
ABOUT_THE_MIDDLE = np.cross(CENTRE - [1000, 250, 0], FORCE) + FREE
FOOT = Trial(100, {name: np.tile([950.0, 260, z], (40, 1)) for name, z in (("HEE", 40), ("ANK", 90), ("KNE", 480))})
OPENSIM = " ".join(f"ground_{quantity}{axis}" for quantity in ("force_v", "force_p", "torque_") for axis in "xyz")
COUNT = np.arange(1, 201)
TABLES = {
    "counted samples": ("Time Fx Fy Fz COPx COPy COPz Tz", [COUNT, FORCE, CENTRE, FREE[:, 2]]),
    "no clock": ("Fx Fy Fz COPx COPy Mz", [FORCE, CENTRE[:, :2] / 1000, FREE[:, 2] / 1000]),
    "cortex": (
        "[Force_Data]\nSampleRate=500.000000\nNumberOfSamples=200\n#Sample FX1 FY1 FZ1 X1 Y1 Z1 MZ1",
        [COUNT, FORCE, CENTRE, FREE[:, 2]],
    ),
    "named plates": (
        "TimeStamp " + " ".join(f"FP1.{quantity}{axis}" for quantity in ("Cop", "For", "Mom") for axis in "XYZ"),
        [TIME, CENTRE / 1000, FORCE, ABOUT_THE_MIDDLE / 1000],
    ),
    "units in the headings": (
        "Time(ms) "
        + " ".join(f"{q}_{a}({u})" for q, u in (("Force", "N"), ("Moment", "Nmm"), ("COP", "cm")) for a in "XYZ"),
        [1000 * TIME, FORCE, ABOUT_THE_MIDDLE, CENTRE / 10],
    ),
    "units in a row": ("t Fx Fy Fz Ax Ay Tz\ns N N N m m Nm", [TIME, FORCE, CENTRE[:, :2] / 1000, FREE[:, 2] / 1000]),
    "opensim, about the plate's middle": (f"time {OPENSIM}", [TIME, FORCE, CENTRE / 1000, ABOUT_THE_MIDDLE / 1000]),
}


def written(path, header, columns):
    np.savetxt(path, np.column_stack(columns), "%.7f", "\t", header=header.replace(" ", "\t"), comments="")
    return path


def beside_the_foot(folder, trial=FOOT):
    write_trc(trial, folder / "walk.trc")
    return Files(folder).load(Recording(file="walk.trc", forces="grf.txt")).trial


def assert_the_step(plate, start_s=0.0):
    np.testing.assert_allclose(plate.time_s, start_s + TIME, atol=1e-9)
    np.testing.assert_allclose(plate.force, FORCE, atol=1e-4)
    np.testing.assert_allclose(plate.centre_of_pressure, CENTRE, atol=0.01)
    np.testing.assert_allclose(plate.free_moment, FREE, atol=1)


@pytest.mark.parametrize("table", TABLES)
def test_every_table_gives_the_same_step(tmp_path, table):
    assert holds_forces(written(tmp_path / "grf.txt", *TABLES[table]).read_bytes())
    trial = beside_the_foot(tmp_path)
    assert_the_step(*trial.plates)
    assert not trial.notes


def test_counted_samples_need_a_rate_or_a_trial_that_they_span(tmp_path):
    path = written(tmp_path / "grf.txt", *TABLES["counted samples"])
    assert_the_step(*read_forces(path, rate=500))
    assert_the_step(*beside_the_foot(tmp_path, FOOT.replace(start_s=2.0)).plates, start_s=2.0)
    with pytest.raises(LabkitError, match="counts samples, and states no rate"):
        read_forces(path)
    with pytest.raises(LabkitError, match="200 samples do not share out over the trial's 36 frames"):
        beside_the_foot(tmp_path, FOOT.trim(end_s=0.35))


def test_forces_on_the_plate_are_turned_into_those_on_the_person(tmp_path):
    written(tmp_path / "grf.txt", "time Fx Fy Fz Cx Cy Cz Mx My Mz", [TIME, -FORCE, CENTRE, -ABOUT_THE_MIDDLE])
    trial = beside_the_foot(tmp_path, FOOT.replace(markers={**FOOT.markers, "ASI": FOOT.markers["KNE"] * [1, 1, 2]}))
    assert_the_step(*trial.plates)
    assert "reversed" in trial.notes[0]


def test_opensims_torques_in_millimetres_are_read_right_with_a_warning(tmp_path):
    path = written(tmp_path / "grf.mot", f"time {OPENSIM}", [TIME, FORCE, CENTRE / 1000, FREE])
    with pytest.warns(LabkitWarning, match="torques are too large for N·m"):
        assert_the_step(*read_forces(path))


def test_markers_beside_forces_are_still_a_recording(tmp_path):
    names = " ".join(name + axis for name in ("HEE", "TOE", "ANK", "F", "COP") for axis in "xyz")
    path = written(tmp_path / "both.txt", f"time {names}", [TIME, CENTRE, CENTRE + 1, CENTRE + 2, FORCE, CENTRE])
    assert not holds_forces(path.read_bytes())
    assert list(read_trial(path, units="mm").markers) == ["HEE", "TOE", "ANK"]


def test_globs_give_each_trial_its_own_file_in_a_sibling_folder(tmp_path):
    (tmp_path / "forces").mkdir()
    for number in (1, 2, 10):
        write_trc(FOOT, tmp_path / f"dj_{number}.trc")
        if number > 1:
            written(
                tmp_path / f"forces/dj_{number}.mot", f"time {OPENSIM}", [TIME, number * FORCE, CENTRE / 1000, 0 * FREE]
            )
    files = Files(tmp_path)
    first, *others = files.expand([Recording(file="dj_*.trc", forces="forces/dj_*.mot")])
    assert [files.load(each).trial.plates[0].force[0, 2] / FORCE[0, 2] for each in others] == pytest.approx([2, 10])
    with pytest.raises(LabkitError, match=r"forces/dj_1\.mot: there is no such file"):
        files.load(first)
    with pytest.raises(LabkitError, match=r"matches forces/dj_2.mot, forces/dj_10.mot, and dj_2.trc needs one"):
        files.load(Recording(file="dj_2.trc", forces="forces/*.mot"))


def test_an_analog_rate_that_the_frames_contradict_is_a_warning(tmp_path):
    plates = read_forces(written(tmp_path / "grf.txt", *TABLES["named plates"]))
    write_c3d(FOOT.replace(plates=plates), tmp_path / "walk.c3d")
    assert not read_trial(tmp_path / "walk.c3d").notes
    content = (tmp_path / "walk.c3d").read_bytes()
    stored, stated = (np.float32(rate).tobytes() for rate in (500, 600))
    (tmp_path / "walk.c3d").write_bytes(content.replace(stored, stated, 1))
    with pytest.warns(LabkitWarning, match="says 600 Hz.* makes 500 Hz"):
        read_trial(tmp_path / "walk.c3d")


def test_the_devices_of_a_nexus_export_are_its_forces(shared):
    file = "devices_then_trajectories.csv"
    assert not holds_forces((shared / "formats/nexus_csv" / file).read_bytes())
    trial = Files(shared / "formats/nexus_csv").load(Recording(file=file, forces=file)).trial
    assert [plate.rate for plate in trial.plates] == pytest.approx([300, 300])
    assert trial.plates[1].point[0].tolist() == [232, 769, 0]
