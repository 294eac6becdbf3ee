"""Tests of a fit's residual, which is white noise if the model is right."""

import math

import numpy as np
from scipy import fft
from scipy.special import betainc, gammaincc

from mmwave_lib.model.arrays import Complexes, Indices, Reals

# The chance that white noise fails one test on one axis. A dozen tests then give one false alarm in 1,000 estimates.
LEVEL = 1e-4
_LAGS = 8  # whose correlations are tested. Coloured noise shows at the first few, and more would dilute the test
# Large data shows flaws too slight to matter. So a peak of the periodogram must also be this many times the mean, an
# entry's power this many times (calibration leaves each antenna its own noise level), and a correlation this large.
_PEAK, _UNEVEN, _CORRELATED = 1.3, 3, 0.1
# An entry of an axis holds junk if it leaves this many times the median entry's power.
_JUNK = 10


def is_white(residual: Complexes, axis: int, slack: float = 1) -> bool:
    """Whether its power is even along this axis, its periodogram has no peak, and its neighbours are uncorrelated.

    Flaws that are up to `slack` times the usual limits pass.
    """
    periodogram, size = _power_along(fft.fft(residual, axis=axis), axis), residual.size
    if _has_peak(periodogram, size, slack * _PEAK) or _has_peak(_power_along(residual, axis), size, slack * _UNEVEN):
        return False
    # The test of Box and Pierce: in white noise, each lag's squared correlation times the size is exponential.
    correlations = fft.ifft(periodogram / periodogram.mean())[1 : 1 + min(_LAGS, (len(periodogram) - 1) // 2)]
    total = np.sum(np.abs(correlations) ** 2)
    return bool(total < (slack * _CORRELATED) ** 2 or gammaincc(len(correlations), size * total) > LEVEL)


def junk_entries(residual: Complexes, axis: int) -> Indices:
    """The places along this axis that leave far more than the others."""
    power = _power_along(residual, axis)
    if not _has_peak(power, residual.size, 1):
        return np.empty(0, int)
    return np.flatnonzero(power > _JUNK * np.median(power))


def _power_along(values: Complexes, axis: int) -> Reals:
    """The energy at each place along this axis, with no copy of the values."""
    parts = values.reshape(-1, values.shape[axis], math.prod(values.shape[axis + 1 :])).view(float)
    return np.einsum("ijk,ijk->j", parts, parts)


def _has_peak(power: Reals, size: int, height: float) -> bool:
    """Whether a bin has `height` times the mean, and passes Fisher's test: in white noise, its share is beta."""
    each, share = size / len(power), power.max() / power.sum()
    return bool(share * len(power) > height and len(power) * betainc(size - each, each, 1 - share) < LEVEL)
