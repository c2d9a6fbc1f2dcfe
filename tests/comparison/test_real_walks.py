"""Real walks against the GCD file, and labkit against the model that such files come from."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import labkit
from labkit import figures
from labkit.comparison import _plug_in_gait, group_reference
from labkit.comparison.names import CURVES
from labkit.report.plots.style import png
from labkit.report.views.comparison import comparison_html
from plug_in_gait import STORED, clinic_walks, differences, thigh_offsets

IN_THE_FILE = (
    "PelvicTilt PelvicObliquity PelvicRotation HipFlexExt HipAbAdduct HipRotation KneeFlexExt DorsiPlanFlex "
    "FootProgression"
)


@pytest.fixture(scope="module")
def walks(shared, tmp_path_factory):
    return clinic_walks(shared, tmp_path_factory.mktemp("clinics"))


@pytest.fixture(scope="module")
def gcd(shared):
    return shared / "formats/reference/normal.gcd"


def plain_variable_scores(limb, gcd):
    """From the table of cycles and the file's text, with nothing of the comparison's code."""
    blocks = {block.split()[0]: block.splitlines()[1:52] for block in gcd.read_text().split("\n!")[1:]}
    mean = limb.cycles.query("percent % 2 == 0").groupby("percent")[list(STORED)].mean()
    normal = np.array([[float(line.split()[0]) for line in blocks[name]] for name in IN_THE_FILE.split()])
    return np.sqrt(((mean.to_numpy().T - normal) ** 2).mean(axis=1))


def test_the_gait_profile_score_is_that_of_a_plain_calculation(walks, gcd):
    for walk in walks.values():
        result = labkit.compare(walk, labkit.read_reference(gcd))
        scores = {side: plain_variable_scores(limb, gcd) for side, limb in walk.items()}
        for side, own in scores.items():
            values = result[side].values
            assert [values[name.replace("_deg", "_rms_deg")].value for name in STORED] == pytest.approx(own, abs=1e-6)
            assert values["gait_profile_score_deg"].value == pytest.approx(np.sqrt(np.mean(own**2)), abs=1e-6)
            assert 2 < values["gait_profile_score_deg"].value < 15
        fifteen = np.r_[scores["left"], scores["right"][3:]]
        assert result.parameters["gait_profile_score_deg"].value == pytest.approx(np.sqrt(np.mean(fifteen**2)))


def test_every_curve_that_is_free_of_the_mass_is_compared(walks):
    assert {name for name in walks["clinic-a"]["left"].curves if not name.endswith(("_nm", "_w"))} <= set(CURVES)


def test_a_reference_may_come_first_and_plug_in_gait_is_named(walks, gcd):
    norms, walk = labkit.read_reference(gcd), walks["clinic-a"]
    forward, backward = labkit.compare(walk, norms), labkit.compare(norms, walk)
    one, other = (each["right"].curves["knee_flexion_deg"] for each in (forward, backward))
    assert one.low == pytest.approx(-other.high)
    assert "Plug-in Gait" in " ".join(json.loads(json.dumps(forward.to_dict(), allow_nan=False))["notes"])
    assert re.search(r"Hip adduction</td>(<td>[^<]*</td>){2}<td>\+", forward.offsets_html())
    assert re.search(r"Hip adduction</td>(<td>[^<]*</td>){2}<td>-", backward.offsets_html())
    assert "Plug-in Gait" not in labkit.compare(walk, walks["clinic-b"])._repr_html_()


def test_the_stated_offsets_from_plug_in_gait_are_the_measured_ones(shared, walks):
    found = differences(shared, walks)
    for name, rms in _plug_in_gait.RMS_DIFFERENCES.items():
        assert np.sqrt(np.nanmean(found[name] ** 2)) == pytest.approx(rms, rel=0.3, abs=0.02), name
    for name, (mean, sd) in _plug_in_gait.OFFSETS_DEG.items():
        assert np.nanmean(found[name]) == pytest.approx(mean, abs=0.5 + sd / 4), name
    scores = np.sqrt(np.nanmean([found[name] ** 2 for name in STORED], axis=(0, 2)))
    assert (scores.min(), scores.max()) == pytest.approx(_plug_in_gait.SCORES_DEG, rel=0.3)


def test_the_hip_centre_and_the_knee_axis_explain_the_hips_offsets(shared, walks):
    found, standing = differences(shared, walks), thigh_offsets(shared, walks)
    for column, name in ((1, "hip_adduction_deg"), (2, "hip_rotation_deg")):
        offsets = np.nanmean(found[name], axis=1)
        assert np.linalg.norm(offsets - standing[:, column]) < 0.5 * np.linalg.norm(offsets)


def test_a_person_is_never_in_their_own_reference(walks, tmp_path):
    own, *others = walks.values()
    inside, outside = labkit.compare(own, list(walks.values())), labkit.compare(own, others)
    assert inside["left"].curves["knee_flexion_deg"].low == pytest.approx(
        outside["left"].curves["knee_flexion_deg"].low
    )
    saved = group_reference([own, others[0]]).save(tmp_path / "controls.csv")
    assert "clinic" not in saved.read_text()
    with pytest.raises(labkit.LabkitError, match="made from recordings of clinic-a"):
        labkit.compare(own["left"], labkit.read_reference(saved))
    from_file = labkit.compare(others[1], labkit.read_reference(saved))["left"].curves["hip_flexion_deg"]
    assert from_file.high == pytest.approx(
        labkit.compare(others[1], [own, others[0]])["left"].curves["hip_flexion_deg"].high
    )


def test_names_stay_text_in_the_page_and_its_figures(walks, gcd):
    named = replace(walks["clinic-a"], name="<i>$\\a$", person="<script>")
    against_norms = labkit.compare(named, replace(labkit.read_reference(gcd), name="<i>$\\b$"))
    for page in (comparison_html(against_norms), against_norms._repr_html_()):
        assert "<i>" not in page
        assert "<script>" not in page
    assert png(figures.comparison_page(against_norms, "moments")).startswith(b"\x89PNG")
    bars = [bar.get_height() for bar in figures.gait_profile(against_norms).axes[0].patches]
    assert len(bars) == 2 * 10 + 1
    assert bars[6] == against_norms["left"].values["knee_flexion_rms_deg"].value
