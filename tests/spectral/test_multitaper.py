import numpy as np
import pytest
from mne.time_frequency import csd_array_multitaper

from cfgm.errors import InputError
from cfgm.spectral.multitaper import cross_spectra
from cfgm.spectral.sampling import draw_series


def test_coherency_agrees_with_mne():
    series = np.random.default_rng(0).normal(size=(30, 3, 128))
    series[:, 1, 2:] += series[:, 0, :-2]
    series -= series.mean(axis=2, keepdims=True)
    ours = cross_spectra(series, 128, (20, 20), 1, 2).matrices[0]
    found = csd_array_multitaper(series, 128, fmin=19.5, fmax=20.5, bandwidth=4, verbose="error")
    theirs = found.get_data(index=0)
    # MNE weighs the tapers by their concentration, and gives a one-sided density in Hz.
    np.testing.assert_allclose(ours, theirs * 128 / 2, atol=0.03)


@pytest.mark.parametrize("length", [64, 65])
def test_drawn_series_have_the_given_spectrum(length):
    target = np.array([[2, 0.5 + 0.7j], [0.5 - 0.7j, 1]])
    spectrum = np.tile(target, (length // 2 + 1, 1, 1))
    series = draw_series(spectrum, length, 2000, np.random.default_rng(1))
    found = cross_spectra(series, 1, (0.1, 0.4), 2, 2)
    np.testing.assert_allclose(found.matrices, [target] * 2, atol=0.05)


@pytest.mark.parametrize(("time_bandwidth", "band"), [(1, (8, 13)), (2, (10, 10)), (3, (5, 25))])
def test_the_sample_count_gives_the_variance_of_the_estimate(time_bandwidth, band):
    noise = np.random.default_rng(2).normal(size=(20, 60, 64))
    found = cross_spectra(noise, 64, band, 1, time_bandwidth)
    cross = found.matrices[0][np.triu_indices(60, 1)]
    assert np.mean(np.abs(cross) ** 2) * found.n_samples == pytest.approx(1, abs=0.1)


def test_smoothing_spreads_a_line():
    times = np.arange(256) / 256
    line = np.tile(np.sin(2 * np.pi * 20 * times), (1, 2, 1))
    narrow, wide = (cross_spectra(line, 256, (11, 40), 3, 2, width) for width in (None, 30))
    np.testing.assert_allclose(narrow.frequencies, [15.5, 25.5, 35.5])
    assert narrow.matrices[2, 0, 0].real < 0.001 * narrow.matrices[0, 0, 0].real
    assert wide.matrices[2, 0, 0].real > 0.1 * wide.matrices[0, 0, 0].real


@pytest.mark.parametrize("band", [(10, 200), (10.2, 10.4), (0, 0)])
def test_a_band_that_the_series_do_not_resolve_is_refused(band):
    with pytest.raises(InputError, match="resolve 1 to 64 Hz"):
        cross_spectra(np.ones((2, 2, 128)), 128, band, 4, 2)
