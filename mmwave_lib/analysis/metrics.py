"""Scores of one estimate: eqs. (26) and (27), the bit error rate, and the error in angle."""

import numpy as np

from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.channel import Paths, complex_normal

# One axis of 16-QAM with unit mean power. Neighbouring levels differ in one bit.
QAM_LEVELS = np.array([-3, -1, 1, 3]) / np.sqrt(10)
GRAY_BITS = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
_BITS_APART = (GRAY_BITS[:, None] != GRAY_BITS).sum(axis=2)
_SAME_CHANNEL = 0.01  # an NMSE that is too low to change a rate noticeably


def nmse(channel: Complexes, estimate: Complexes) -> float:
    """The ratio inside eq. (26), before the mean and the logarithm."""
    error = channel - estimate
    return float(np.vdot(error, error).real / np.vdot(channel, channel).real)


def eigenbeams(paths: Paths | Complexes, shape: tuple[int, int], n_streams: int) -> tuple[Complexes, Reals, Complexes]:
    """W_opt, the singular values and F_opt of a channel, given as paths or as a matrix, for up to `n_streams`.

    A stream with no estimated gain has no direction to be sent in, so it is left out.
    """
    if not len(paths):
        return np.empty((shape[0], 0), complex), np.empty(0), np.empty((shape[1], 0), complex)
    if isinstance(paths, Paths):  # the SVD then needs only a matrix with a row and a column for each path
        (bs_basis, arrivals), (ms_basis, departures) = map(np.linalg.qr, paths.steering(*shape))
        core = (arrivals * paths.gains) @ departures.conj().T
    else:
        bs_basis, ms_basis, core = np.eye(shape[0]), np.eye(shape[1]), paths
    left, values, right = np.linalg.svd(core, full_matrices=False)
    live = min(n_streams, int(np.sum(values > 1e-9 * values[0])))
    combiner, precoder = bs_basis @ left[:, :live], ms_basis @ right[:live].conj().T
    # The SVD leaves each pair's phase open. Fixing it makes the bit errors the same with every LAPACK.
    phase = np.exp(-1j * np.angle(combiner[0]))
    return combiner * phase, values[:live], precoder * phase


def _has_elevations(paths: Paths) -> bool:
    return bool(np.count_nonzero(paths.aoa_elevation) or np.count_nonzero(paths.aod_elevation))


def _by_subcarrier(channel: Complexes, estimate: Paths | Complexes) -> list[tuple[Complexes, Paths | Complexes]]:
    """The channel and its estimate on each subcarrier. Paths do not know their arrays, and stand for two lines."""
    if isinstance(estimate, Paths):
        # Elevations point to a panel, unless the channel shows that it is what two lines make of these very paths.
        elevated = _has_elevations(estimate)
        if channel.ndim == 3 or (elevated and nmse(channel, estimate.channel(*channel.shape)) > _SAME_CHANNEL):
            raise ValueError(
                "these paths belong to a panel or to subcarriers, but a Paths does not record the arrays or the band: "
                "give the estimate as an array, such as Sounding(bs, ms).response(paths)"
            )
    elif np.shape(estimate) != channel.shape:
        raise ValueError(f"the estimate has shape {np.shape(estimate)}: give that of the channel, {channel.shape}")
    elif channel.ndim == 3:
        return list(zip(np.moveaxis(channel, 2, 0), np.moveaxis(estimate, 2, 0), strict=True))
    return [(channel, estimate)]


def spectral_efficiency(channel: Complexes, estimate: Paths | Complexes, n_streams: int, noise_var: float) -> float:
    """Eq. (27) in bit/s/Hz, with beams from the estimate. The true channel gives the perfect-CSI bound.

    The estimate is an array like `channel`, or paths between two lines. With a last axis of subcarriers, each has its
    own beams, and the result is their mean.
    """
    rates = []
    for matrix, found in _by_subcarrier(channel, estimate):
        combiner, _, precoder = eigenbeams(found, matrix.shape[:2], n_streams)
        effective = combiner.conj().T @ matrix @ precoder
        growth = np.eye(len(effective)) + effective @ effective.conj().T / (n_streams * noise_var)
        rates.append(float(np.linalg.slogdet(growth)[1] / np.log(2)))
    return sum(rates) / len(rates)


def bit_error_rate(
    channel: Complexes,
    estimate: Paths | Complexes,
    n_streams: int,
    noise_var: float,
    rng: np.random.Generator,
    n_symbols: int = 1000,
    zero_forcing: bool = False,
) -> float:
    """Send Gray-coded 16-QAM down the reciprocal channel Hᵀ, with power 1/n_streams on each eigenbeam.

    The detector knows only the estimate: it divides each stream by its estimated singular value. With
    `zero_forcing` it knows the true channel between the beams, as from pilots sent on them, and inverts that.
    A stream with no estimated gain keeps its share of the bits and of the power.
    Nothing is sent on it, and its bits are guessed. The estimate is as for `spectral_efficiency`.
    """
    subcarriers = _by_subcarrier(channel, estimate)
    if channel.ndim == 3:
        rates = [bit_error_rate(*each, n_streams, noise_var, rng, n_symbols, zero_forcing) for each in subcarriers]
        return sum(rates) / len(rates)
    bs_beams, values, ms_beams = eigenbeams(estimate, channel.shape[:2], n_streams)
    live = len(values)
    sent = rng.integers(0, 4, (n_streams, n_symbols, 2))  # a level for the real and one for the imaginary part
    symbols = QAM_LEVELS[sent[:live, :, 0]] + 1j * QAM_LEVELS[sent[:live, :, 1]]
    # The MS's beams are orthonormal, so white noise at its antennas is white behind them.
    noise = complex_normal(rng, (n_streams, n_symbols), noise_var)
    downlink = (bs_beams.conj().T @ channel @ ms_beams).T
    received = downlink @ symbols + np.sqrt(n_streams) * noise[:live]
    equalised = np.linalg.pinv(downlink) @ received if zero_forcing else received / values[:, None]
    parts = np.stack([equalised.real, equalised.imag], axis=-1)
    decided = np.zeros_like(sent)
    decided[:live] = (parts * (np.sqrt(10) / 2) + 2).clip(0, 3)  # rounded down, to the number of the nearest level
    return float(_BITS_APART[sent, decided].sum() / (2 * sent.size))


def resolved(truth: Paths, estimate: Paths) -> bool:
    """Whether each true path has an estimate nearer to it than half the way to its neighbour."""
    true, found = (np.sin(paths.aoa) + 1j * np.sin(paths.aod) for paths in (truth, estimate))
    apart = np.abs(true[:, None] - true) + np.diag(np.full(len(true), np.inf))
    return bool(np.all(np.abs(true[:, None] - found).min(axis=1, initial=np.inf) < apart.min(axis=1) / 2))


def strongest_path_error(truth: Paths, estimate: Paths) -> float:
    """Mean squared error, in rad², of the strongest true path's two angles against the nearest estimated path.

    With no estimated path, the guess is broadside.
    """
    aoa, aod = (estimate.aoa, estimate.aod) if len(estimate) else (np.zeros(1), np.zeros(1))
    return float(np.min((aoa - truth.aoa[0]) ** 2 + (aod - truth.aod[0]) ** 2) / 2)
