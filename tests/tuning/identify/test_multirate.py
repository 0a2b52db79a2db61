import numpy as np
import pytest
from scipy.signal import lfilter

from dcsblocks.files.errors import BadInput
from dcsblocks.tuning.identify.multirate import fit_estimator

POLES = [1, -1.5, 0.56]


def delayed(z, scans):
    return np.r_[np.full(scans, z[0]), z[:-scans]]


def test_coefficients_come_back_from_every_twentieth_sample():
    random = np.random.default_rng(1)
    u, y2 = random.normal(size=(2, 8000))
    z = lfilter([0, 2, 1], POLES, u) + lfilter([0, 0.3, -0.1], POLES, y2) + 100
    y1 = np.where(np.arange(8000) % 20, np.nan, delayed(z, 20) + random.normal(0, 0.01, 8000))
    fit = fit_estimator(u + 5, y2 + 50, y1, 20)
    assert fit[:6] == pytest.approx([2, 1, 0.3, -0.1, -1.5, 0.56], abs=0.003)
    assert fit.simulate(u + 5, y2 + 50)[200:] == pytest.approx(z[200:], abs=0.03)
    assert fit.rmse == pytest.approx(0.01, rel=0.15)


def test_without_a_secondary_the_noise_term_takes_up_the_load():
    u, e = np.random.default_rng(2).normal(size=(2, 4000))
    z = lfilter([0, 2, 1], POLES, u) + lfilter([0.3, 0.15, 0.06], POLES, e) + 100
    fit = fit_estimator(u, None, delayed(z, 5), 5)
    assert fit[:6] == pytest.approx([2, 1, 0, 0, -1.5, 0.56], abs=0.02)
    assert fit.offset == pytest.approx(100, abs=0.5)


def test_too_few_samples_are_refused():
    with pytest.raises(BadInput, match="needs 30 samples"):
        fit_estimator(np.arange(20), None, np.arange(20), 2)
