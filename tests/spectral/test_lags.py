import numpy as np

from cfgm.spectral.lags import autocovariances, lags_of, midpoints, spectrum_at


def test_all_lags_give_the_periodogram():
    series = np.random.default_rng(0).normal(size=(3, 20))
    coefficients = np.fft.fft(series)[:, 3]
    found = spectrum_at(autocovariances(series, 19), np.array([2 * np.pi * 3 / 20]))[0]
    np.testing.assert_allclose(found, np.outer(coefficients, coefficients.conj()) / 20)


def test_midpoints_recover_the_lags():
    lags = autocovariances(np.random.default_rng(1).normal(size=(3, 20)), 2)
    np.testing.assert_allclose(lags_of(spectrum_at(lags, midpoints(4)), midpoints(4), 3), lags)


def test_only_the_bartlett_window_keeps_the_spectrum_semidefinite():
    series = np.random.default_rng(2).normal(size=(10, 20))
    plain, tapered = (
        np.linalg.eigvalsh(spectrum_at(autocovariances(series, 2, bartlett), midpoints(16))).min()
        for bartlett in (False, True)
    )
    assert plain < 0 < tapered
