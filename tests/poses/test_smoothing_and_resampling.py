import numpy as np
import pytest
from scipy.interpolate import make_smoothing_spline

from labkit import LabkitError
from labkit.poses import lowpass, resample_by_distance


def as_marker(signal):
    return np.repeat(signal[:, None, None], 3, axis=2)


@pytest.mark.parametrize("rate", [50, 200, 1000])
@pytest.mark.parametrize(("hertz", "low", "high"), [(1, 0.999, 1.001), (10, 0.705, 0.709), (20, 0.12, 0.16)])
def test_the_filter_passes_half_the_power_at_its_cutoff(rate, hertz, low, high):
    wave = np.sin(2 * np.pi * hertz * np.arange(4 * rate) / rate)
    middle = slice(rate, 3 * rate)
    assert low < lowpass(as_marker(wave), rate, 10)[middle, 0, 0].std() / wave[middle].std() < high


def test_nothing_leaks_across_a_gap():
    signal = np.concatenate([np.zeros(30), [np.nan], np.full(30, 500.0), [np.nan], [1, 9, 1]])
    markers = as_marker(signal)
    np.testing.assert_allclose(lowpass(markers, 100), as_marker(signal), atol=1e-8)


def test_the_filter_leaves_its_input_alone():
    markers = np.random.default_rng(0).normal(size=(50, 2, 3))
    before = markers.copy()
    assert lowpass(markers, 100).std() < 0.7
    np.testing.assert_array_equal(markers, before)


def test_a_cutoff_above_nyquist_is_refused():
    with pytest.raises(LabkitError, match=r"half the rate \(6 Hz\)"):
        lowpass(np.zeros((20, 1, 3)), 12, 10)


def test_a_noisy_pause_gets_no_more_frames_than_any_other_place():
    path = np.concatenate([np.linspace(0, 500, 700), np.full(5000, 500.0), np.linspace(500, 1000, 700)])
    kept = resample_by_distance(as_marker(path) + np.random.default_rng(0).normal(0, 0.3, (6400, 1, 3)))
    assert 200 <= len(kept) <= 206
    assert np.ptp(np.histogram(path[kept], bins=9)[0]) <= 2


@pytest.mark.parametrize("frames", [201, 260, 399, 5000])
def test_the_count_is_in_the_papers_range_at_constant_speed(frames):
    assert 200 <= len(resample_by_distance(as_marker(np.arange(float(frames))))) <= 250


def test_gaps_are_never_kept_and_short_trials_stay_whole():
    markers = as_marker(np.arange(50.0))
    markers[7] = np.nan
    assert resample_by_distance(markers).tolist() == [*range(7), *range(8, 50)]


def test_no_movement_at_all_still_gives_frames():
    assert len(resample_by_distance(np.ones((1000, 3, 3)))) == 200


@pytest.mark.parametrize(("frames", "rate"), [(5, 100), (400, 100), (3000, 2000)])
def test_the_filter_is_scipys_smoothing_spline(frames, rate):
    signal = 1000 + np.random.default_rng(0).normal(size=frames).cumsum()
    theta = 2 * np.pi * 10 / rate
    stiffness = (np.sqrt(2) - 1) * (2 + np.cos(theta)) / (48 * np.sin(theta / 2) ** 4)
    expected = make_smoothing_spline(np.arange(frames), signal, lam=stiffness)(np.arange(frames))
    np.testing.assert_allclose(lowpass(as_marker(signal), rate, 10)[:, 0, 0], expected, rtol=0, atol=1e-5)
