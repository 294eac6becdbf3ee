"""Where the next path is, and whether noise alone could have put it there."""

import math

import numpy as np
from scipy import fft

from mmwave_lib.model.arrays import Complexes, Indices, Reals

FALSE_ALARM = 1e-3


def strongest_wave(residual: Complexes, rows: Indices, columns: Indices, limits: Reals) -> tuple[Reals, float]:
    """The phase steps, as a column, of the plane wave that explains most of `residual`, and the energy it explains.

    `rows` and `columns` are sorted antenna positions from 0. The search is an oversampled 2-D FFT, and a parabola
    through its peak.
    """
    span = (int(rows[-1]) + 1, int(columns[-1]) + 1)
    n_rows, n_columns = (fft.next_fast_len(max(32, side * (3 if side <= 256 else 2))) for side in span)
    filled = np.zeros(span, np.complex64)
    if span == residual.shape:
        filled[:] = residual
    else:
        filled[rows[:, None], columns] = residual
    height = np.abs(fft.fft(fft.fft(filled, n_rows, axis=0), n_columns, axis=1))
    for lines, limit in zip((height, height.T), limits, strict=True):
        if limit < np.pi:
            lines[np.abs(2 * np.pi * fft.fftfreq(len(lines))) > limit + np.pi / len(lines)] = 0
    row, column = divmod(int(height.argmax()), n_columns)
    peak = top = float(height[row, column])
    steps = np.empty((2, 1))
    for axis, (line, index) in enumerate(((height[:, column], row), (height[row], column))):
        before, after = float(line[index - 1]), float(line[(index + 1) % len(line)])
        bend = 2 * peak - before - after
        shift = (after - before) / (2 * bend) if min(bend, before, after) > 0 else 0.0
        top += (after - before) * shift / 4
        steps[axis] = 2 * np.pi * (((index + shift) / len(line) + 0.5) % 1 - 0.5)
    return steps, top**2 / residual.size


def threshold(rows: Indices, columns: Indices, false_alarm: float = FALSE_ALARM) -> float:
    """The level t, in noise variances, that the strongest wave in pure noise exceeds with chance `false_alarm`.

    That chance is about 2π s₁ s₂ (2t - 1) exp(-t), where s is the standard deviation of the antenna positions: the
    expected number of peaks above t of a smooth χ² field on the torus of phase steps.
    """
    cells = 2 * math.pi * math.sqrt(rows.var() * columns.var())
    level = 10.0
    for _ in range(8):
        level = math.log(cells * (2 * level - 1) / false_alarm)
    return level


def significance(explained: float, remaining: float, freedom: int, noise_var: float | None) -> float:
    """How far a path stands out of the noise, on the scale of `threshold`.

    The path explains `explained` of the energy `remaining`, which had `freedom` complex degrees of freedom. With the
    noise variance unknown, the explained share is beta distributed, and this is minus the log of its tail.
    """
    if noise_var is not None:
        return explained / noise_var if noise_var > 0 else math.inf
    return -(freedom - 2) * math.log1p(-explained / remaining) if explained < remaining else math.inf
