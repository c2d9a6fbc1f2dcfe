"""Which files a recording's entry stands for."""

import pytest

from labkit import LabkitError
from labkit.inputs.files import Files
from labkit.inputs.inputs import Inputs
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Recording
from labkit.simulate import SimulatedLeg, leg_movements
from support import simulated_leg, stacked


def folder_of(tmp_path, *names):
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    return Files(tmp_path)


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("star_*.c3d", ["star_1.c3d", "STAR_2.C3D", "star_10.c3d"]),
        ("[r-t]tar_?.C3d", ["star_1.c3d", "STAR_2.C3D"]),
        ("[!s]*.c3d", ["Knäe [1].c3d"]),
        ("KNÄE [[]*", ["Knäe [1].c3d"]),
        ("visit*/*.c3d", ["Visit1/star_3.C3D"]),
        ("**/star_3.c3d", ["Visit1/star_3.C3D"]),
    ],
)
def test_a_glob_matches_whatever_the_letter_case(tmp_path, pattern, found):
    files = folder_of(tmp_path, "star_1.c3d", "STAR_2.C3D", "star_10.c3d", "Knäe [1].c3d", "Visit1/star_3.C3D")
    assert [each.file for each in files.matches(Recording(file=pattern))] == found


def test_each_match_of_a_glob_has_its_own_forces(tmp_path):
    files = folder_of(tmp_path, "walk_1.trc", "walk_2.trc", "walk_1_grf.mot", "walk_2_GRF.mot")
    entry = Recording(file="walk_*.trc", forces="walk_*_grf.mot")
    assert [each.forces for each in files.matches(entry)] == ["walk_1_grf.mot", "walk_2_GRF.mot"]
    assert [each.file for each in files.sources([entry])][2:] == ["walk_1_grf.mot", "walk_2_GRF.mot"]


@pytest.mark.parametrize("count", [1, 2])
def test_a_segment_of_one_or_two_markers_is_handed_out_only_on_request(tmp_path, count):
    leg = SimulatedLeg()
    entry = simulated_leg(tmp_path, leg, {"star": leg_movements(25)["star_arc"]}, noise_mm=0.3)
    names = leg.segments["thigh"][:count]
    inputs = Inputs(SubjectSettings(**entry | {"segments": {"thigh": names}}), Files(tmp_path))
    star = inputs.load(Recording(file="star.c3d"))
    assert inputs.points(inputs.segment("thigh", fewest=1), star) == pytest.approx(stacked(star.trial, names))
    assert not inputs.cautions
    with pytest.raises(LabkitError, match="three or more markers"):
        inputs.segment("thigh")


def test_a_measure_is_the_subjects_or_else_the_standing_files(shared):
    settings = SubjectSettings(id="A", side="left", static="static.c3d", measures={"Ankle width (mm)": 70})
    inputs = Inputs(settings, Files(shared / "recordings/gait/clinic-a"))
    names = ("mass_kg", "knee_width_mm", "ankle_width_mm", "marker_diameter_mm")
    assert [inputs.measure(name) for name in names] == [81, 107, 70, None]
