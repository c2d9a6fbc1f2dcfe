import numpy as np
import pytest
from scipy import stats

from labkit import LabkitError
from labkit.cohort import regression, repeatability


def test_the_icc_is_that_of_shrout_and_fleiss():
    """Their Table 2, six targets by four judges: a within mean square of 6.26 and an ICC(1,1) of 0.17."""
    found = repeatability([[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]])
    assert (found.icc, found.sd**2) == pytest.approx((0.17, 6.26), abs=0.005)
    assert found.smallest_detectable_difference == pytest.approx(2.772 * found.sd, rel=1e-3)


def test_with_unequal_visits_the_intervals_hold_the_truth_and_the_smallest_difference_is_rarely_passed():
    random, sizes = np.random.default_rng(0), [8, 2, 2, *[1] * 11]
    found = [repeatability(random.normal(random.normal(0, 3), 2, size) for size in sizes) for _ in range(1000)]
    assert (found[0].limbs, found[0].visits) == (3, 12)
    assert 0.93 < np.mean([each.sd_interval[0] < 2 < each.sd_interval[1] for each in found]) < 0.97
    assert 0.92 < np.mean([each.icc_interval[0] < 9 / 13 < each.icc_interval[1] for each in found]) < 0.98
    many = repeatability(pairs := random.normal(0, 2, (5000, 2)))
    assert np.mean(np.abs(np.diff(pairs)) > many.smallest_detectable_difference) == pytest.approx(0.05, abs=0.01)


def test_one_limb_has_an_sd_but_no_icc():
    found = repeatability([[1, 2, 3, np.nan], []])
    assert (found.sd, np.isnan(found.icc)) == (1, True)


def test_the_line_is_that_of_anscombes_first_set():
    x = [10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5, np.nan]
    line = regression(x, [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68, 99])
    assert (line.slope, line.intercept, line.r_squared) == pytest.approx((0.5, 3, 0.667), abs=1e-3)
    assert line.slope_interval[1] - line.slope == pytest.approx(0.118 * stats.t.ppf(0.975, 9), abs=1e-3)
    assert line.p == pytest.approx(0.0022, abs=1e-4)


def test_the_band_holds_the_true_line_95_times_in_100():
    random, x, at = np.random.default_rng(0), np.arange(8.0), np.array([-3, 3.5, 7])
    bands = np.array([regression(x, 2 * x + random.normal(size=8)).band(at) for _ in range(1500)])
    assert np.mean((bands[:, 0] < 2 * at) & (2 * at < bands[:, 1]), axis=0) == pytest.approx([0.95] * 3, abs=0.015)


@pytest.mark.parametrize(
    ("work", "words"),
    [
        (lambda: repeatability([[1], [2]]), "no limb was measured twice"),
        (lambda: regression([1, 2], [1, 2]), "three or more"),
        (lambda: regression([1, 1, 1], [1, 2, 3]), "the same measure"),
        (lambda: regression([1, 2, 3], [1, 2]), "one length"),
    ],
)
def test_too_little_is_refused(work, words):
    with pytest.raises(LabkitError, match=words):
        work()
