"""Users of multiprocessing and dask send studies to their workers, and get results back."""

import pickle

import pytest

import labkit
from labkit.analyses import ANALYSES


def sent(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.fixture(scope="module")
def study(example):
    return labkit.load_study(example / "study.toml")


@pytest.mark.parametrize("analysis", ANALYSES)
def test_every_result_arrives_whole(study, analysis):
    subject = next(subject for subject in study.values() if analysis in subject.analyses)
    result = subject.analyse(analysis)
    copy = sent(result)
    assert copy.to_dict() == result.to_dict()
    assert copy.angles.equals(result.angles)
    assert copy._repr_html_() == result._repr_html_()
    if analysis in ("ankle", "hip_knee"):
        assert copy.q_map(size=3).fit_error_mm == pytest.approx(result.q_map(size=3).fit_error_mm)
    assert sent(subject).settings == subject.settings  # now that it holds recordings and a result


def test_a_movement_a_visit_and_a_study_arrive_and_work(study):
    visit = next(visit for visit in study.visits.values() if visit.movements)
    name = next(iter(visit.movements))
    movement = visit.movement(name)
    assert sent(movement).to_dict() == movement.to_dict()
    assert sent(visit).limbs["left"].check("leg") == visit.limbs["left"].check("leg")
    assert (list(sent(study)), list(sent(study).visits)) == (list(study), list(study.visits))
