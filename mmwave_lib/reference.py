"""The whole paper in one file: channel, training, 2D unitary ESPRIT, both baselines, and the metrics.

A. Liao, Z. Gao, Y. Wu, H. Wang and M.-S. Alouini, "2D Unitary ESPRIT Based Super-Resolution Channel Estimation for
Millimeter-Wave Massive MIMO With Hybrid Precoding", IEEE Access, vol. 5, pp. 24747-24757, 2017.

A mobile station (MS) sends pilots to a base station (BS). Each has 64 antennas behind 4 RF chains, and the BS has to
learn the 64 x 64 channel H between them. Numbers in brackets are the paper's equations. A comment that starts with
"Departure" marks each place where we leave the printed text, or fill a gap in it.

The file needs NumPy alone, so you can copy it out. It is part of mmwave-esprit (MIT licence), whose fast code is
tested against it. To simulate the paper's Fig. 1a:

    python reference.py --trials 50
"""

import argparse
from functools import cache

import numpy as np
from numpy.linalg import norm, pinv
from numpy.random import Generator
from numpy.typing import NDArray

N = 64  # antennas at each end
N_RF = 4  # RF chains at each end
N_S = N_RF - 1  # streams of the paper's training
DELTA = 0.5  # antenna spacing, in wavelengths


# Section II: the channel


def complex_normal(rng: Generator, shape: tuple[int, ...], variance: float) -> NDArray:
    """Independent CN(0, variance) samples."""
    parts = rng.standard_normal((*shape, 2))
    return np.sqrt(variance / 2) * (parts[..., 0] + 1j * parts[..., 1])


def steering(angles: NDArray, n_antennas: int = N) -> NDArray:
    """Eq. (3), with a column for each angle: (antennas, angles)."""
    return np.exp(2j * np.pi * DELTA * np.outer(np.arange(n_antennas), np.sin(angles))) / np.sqrt(n_antennas)


def channel(aoa: NDArray, aod: NDArray, d: NDArray) -> NDArray:
    """Eq. (4): H = A_BS diag(d) A_MSᴴ. Rows are BS antennas, and columns are MS antennas."""
    return steering(aoa) @ np.diag(d) @ steering(aod).conj().T


def random_channel(rng: Generator, n_paths: int) -> NDArray:
    """Eq. (2), with the Rayleigh gains and the angles within ±60° of Section IV."""
    aoa, aod = rng.uniform(-np.pi / 3, np.pi / 3, (2, n_paths))
    alpha = complex_normal(rng, (n_paths,), 1)
    return channel(aoa, aod, np.sqrt(N * N / n_paths) * alpha)


def receive(H: NDArray, combiners: list[NDArray], sent: NDArray, noise_var: float, rng: Generator) -> NDArray:
    """Eqs. (1), (5) and (6): the MS sends F S, (antennas, slots), once to each combiner W. Returns (beams, slots)."""
    # Departure: the paper does not define its SNR. Ours is 1 / noise_var, with the noise added at the antennas.
    return np.vstack([W.conj().T @ (H @ sent + complex_normal(rng, sent.shape, noise_var)) for W in combiners])


# Section III-A: the training


def dft(size: int) -> NDArray:
    """The paper's U and S. Departure: it calls them unitary, and they are √size times a unitary matrix."""
    return np.exp(-2j * np.pi * np.outer(np.arange(size), np.arange(size)) / size)


def selecting_beams(block: int) -> NDArray:
    """Eqs. (10)-(12): hybrid beams that multiply out to N_S columns of the identity. Returns (antennas, N_S)."""
    U = dft(N_RF)
    digital = U[:, :N_S]  # eq. (10)
    columns = np.tile(U[:, -1:], N)  # the last column of U is orthogonal to `digital`, so it silences an antenna
    columns[:, block * N_S : (block + 1) * N_S] = digital
    analog = columns.conj().T / np.sqrt(N)  # eq. (11), with the modulus of a phase shifter
    return analog @ digital * np.sqrt(N) / N_RF


def train(H: NDArray, noise_var: float, rng: Generator, n_blocks: int = 10) -> NDArray:
    """Eqs. (7)-(9) and (13): the top left corner of H with noise, from N_S · n_blocks² slots."""
    beams = [selecting_beams(block) for block in range(n_blocks)]  # both ends use the same
    alpha_f = np.sqrt(N_RF / N_S)  # for the power constraint ‖F‖² = N_RF
    F = alpha_f * np.hstack(beams)  # eqs. (7) and (8)
    S = np.kron(np.eye(n_blocks), dft(N_S))
    Y = receive(H, beams, F @ S, noise_var, rng)  # eq. (13)
    # Departure: eq. (9) keeps the scale factors α_w α_f. We take α_w = 1, and divide α_f out.
    return Y @ S.conj().T / N_S / alpha_f


# Section III-B: Algorithm 1


def q_matrix(size: int) -> NDArray:
    """Eq. (18): the unitary Q with J Q* = Q, where J reverses a vector."""
    eye = np.eye(size // 2)
    J = eye[::-1]
    if size % 2 == 0:
        return np.block([[eye, 1j * eye], [J, -1j * J]]) / np.sqrt(2)
    zero = np.zeros((size // 2, 1))
    return np.block([[eye, zero, 1j * eye], [zero.T, np.sqrt(2), zero.T], [J, zero, -1j * J]]) / np.sqrt(2)


def real_shift(size: int) -> NDArray:
    """The factor Qᴴ [0 I] Q of the matrices E in eq. (19). [0 I] drops the first antenna."""
    return q_matrix(size - 1).conj().T @ np.eye(size)[1:] @ q_matrix(size)


def unitary_esprit(corner: NDArray, n_paths: int, m1: int = 13, m2: int = 13) -> tuple[NDArray, NDArray]:
    """Algorithm 1, eqs. (14)-(23): each path's AoA and AoD in radians, paired. m1 and m2 set the stacking."""
    rows = corner.shape[0] - m2 + 1
    columns = corner.shape[1] - m1 + 1

    # Step 1, eqs. (14) and (15): shifted windows of the corner make a block Hankel matrix.
    hankel = np.block([[corner[i : i + rows, j : j + columns] for i in range(m2)] for j in range(m1)])

    # Step 2, eq. (16): the same paths appear in the data read backwards and conjugated.
    extended = np.hstack([hankel, hankel[::-1].conj()])

    # Step 3, eq. (17): that symmetry lets two transforms make the matrix real.
    eye = np.eye(m2 * columns)
    T_L = np.kron(q_matrix(m1).conj().T, q_matrix(rows).conj().T)
    T_R = np.block([[eye, 1j * eye], [eye, -1j * eye]])
    real = (T_L @ extended @ T_R).real

    # Step 4: the leading left singular vectors span the paths' steering vectors.
    U = np.linalg.svd(real)[0][:, :n_paths]

    # Step 5, eqs. (19)-(23): a shift by one antenna gives one equation at each end. Their solutions share their
    # eigenvectors, so one complex eigendecomposition gives both angles of a path together.
    E_theta = np.kron(np.eye(m1), real_shift(rows))
    E_phi = np.kron(real_shift(m1), np.eye(rows))
    Theta = pinv(E_theta.real @ U) @ E_theta.imag @ U  # eq. (22)
    Phi = pinv(E_phi.real @ U) @ E_phi.imag @ U
    tangents = np.linalg.eigvals(Phi + 1j * Theta)  # eq. (23), whose eigenvalues are the diagonals of eq. (20)
    aoa = np.arcsin(np.arctan(tangents.imag) / (np.pi * DELTA))  # eq. (21)
    # Departure: H holds the conjugate of a_MS, so eq. (21) needs this minus sign. Without it each AoD is mirrored.
    aod = np.arcsin(-np.arctan(tangents.real) / (np.pi * DELTA))
    return aoa, aod


# Section III-C: the gains, and the whole channel


def vec(matrix: NDArray) -> NDArray:
    """The columns of a matrix, one under another."""
    return matrix.ravel(order="F")


def khatri_rao(arrivals: NDArray, departures: NDArray) -> NDArray:
    """Z of eq. (24), from Wᴴ A_BS and Fᴴ A_MS. Column l is what is measured of path l, as a vector."""
    return np.column_stack([np.kron(b.conj(), a) for a, b in zip(arrivals.T, departures.T, strict=True)])


def least_squares(Z: NDArray, y: NDArray) -> NDArray:
    """Eq. (25): the d that minimises ‖y - Z d‖."""
    return np.linalg.lstsq(Z, y, rcond=None)[0]


def esprit(H: NDArray, noise_var: float, rng: Generator, n_paths: int) -> NDArray:
    """The paper's scheme from end to end. Like the baselines, it sees H only through `receive`, and returns Ĥ."""
    corner = train(H, noise_var, rng)
    aoa, aod = unitary_esprit(corner, n_paths)
    rows, columns = corner.shape
    Z = khatri_rao(steering(aoa)[:rows], steering(aod)[:columns])
    return channel(aoa, aod, least_squares(Z, vec(corner)))


# Section IV: the baselines
#
# Departure: the paper gives their sizes, and cites their sources for the rest. The details below are ours, and make
# both more accurate than the paper's curves. Each sends an energy of 1 in a slot, as we infer from those curves.


def grid_angles(size: int) -> NDArray:
    """Directions uniform in sine: the centres of `size` equal cells from -1 to 1."""
    return np.arcsin((2 * np.arange(size) + 1) / size - 1)


def omp_beams() -> list[NDArray]:
    """48 orthonormal beams, as 12 settings of (antennas, N_RF).

    A column of the DFT is a pencil beam, and 48 of those would miss some directions. A chirp spreads each over all.
    """
    # The gaps are irregular, so that no two directions look alike.
    columns = np.delete(dft(N), [15, 16, 21, 22, 24, 25, 27, 31, 33, 35, 36, 39, 43, 44, 46, 51], axis=1)
    chirp = np.exp(1j * np.pi * np.arange(N) ** 2 / N)
    analog = chirp[:, None] * columns / np.sqrt(N)
    digital = dft(N_RF) / np.sqrt(N_RF)
    return [setting @ digital for setting in np.hsplit(analog, analog.shape[1] // N_RF)]


def omp(H: NDArray, noise_var: float, rng: Generator, grid_size: int = 150, max_atoms: int = 50) -> NDArray:
    """Orthogonal matching pursuit (Lee, Gil and Lee, IEEE Trans. Commun. 64(6), 2016), from 576 slots.

    An atom is what the beams measure of one pair of directions on the grid. Each step takes the atom that is most
    like the residual, and then fits the gains of all the atoms so far.
    """
    settings = omp_beams()
    beams = np.hstack(settings)
    Y = receive(H, settings, beams, noise_var, rng)  # the MS sends one beam in each slot

    angles = grid_angles(grid_size)
    seen = beams.conj().T @ steering(angles)  # (beams, directions), at either end
    unit = seen / norm(seen, axis=0)
    arrivals, departures, residual = [], [], Y
    for _ in range(max_atoms):
        match = np.abs(unit.conj().T @ residual @ unit)
        arrival, departure = np.unravel_index(match.argmax(), match.shape)
        arrivals.append(arrival)
        departures.append(departure)
        Z = khatri_rao(seen[:, arrivals], seen[:, departures])
        d = least_squares(Z, vec(Y))
        residual = Y - (Z @ d).reshape(Y.shape, order="F")
        # Departure: the paper counts 50 steps. We stop once only noise is left, since further atoms would fit it.
        if norm(residual) ** 2 <= Y.size * noise_var:
            break
    return channel(angles[arrivals], angles[departures], d)


def hybrid_beam(ideal: NDArray) -> NDArray:
    """The unit beam near `ideal` that N_RF chains can form, each with a steering vector of 7-bit phases."""
    candidates = np.exp(2j * np.pi * np.outer(np.arange(N), np.arange(2**7)) / 2**7) / np.sqrt(N)
    ideal = ideal / norm(ideal)
    chosen, beam = [], np.zeros(N)
    for _ in range(N_RF):
        match = np.abs(candidates.conj().T @ (ideal - beam)).round(9)  # rounded, so that a tie goes to the first
        chosen.append(match.argmax())
        analog = candidates[:, chosen]
        beam = analog @ least_squares(analog, ideal)
    return beam / norm(beam)


@cache
def sector_beams(n_sectors: int, grid_size: int) -> tuple[NDArray, float]:
    """A beam for each of `n_sectors` equal parts of the grid, (antennas, sectors), and their mean power gain."""
    angles = grid_angles(grid_size)
    # Departure: phase counts from the middle of the array. From its first antenna, a beam spills into the next sector.
    A = steering(angles) * np.exp(-1j * np.pi * DELTA * (N - 1) * np.sin(angles))
    inside = np.repeat(np.eye(n_sectors), grid_size // n_sectors, axis=0)  # (directions, sectors), ones and zeros
    ideal = pinv(A.conj().T) @ inside
    beams = np.column_stack([hybrid_beam(column) for column in ideal.T])
    return beams, float(np.sum(inside * np.abs(A.conj().T @ beams) ** 2) / grid_size)


def next_sectors(ranked: NDArray, occupied: NDArray, K: int) -> NDArray:
    """The K parts each of L sectors: the strongest, those that hold earlier paths, and then the runners-up."""
    parents = list(dict.fromkeys([ranked[0], *occupied, *ranked]))  # in that order, and each once
    return np.array([K * parent + part for parent in parents[: len(ranked) // K] for part in range(K)])


def acs(H: NDArray, noise_var: float, rng: Generator, n_paths: int, K: int = 4, n_stages: int = 3) -> NDArray:
    """Adaptive compressed sensing (Alkhateeb, El Ayach, Leus and Heath, IEEE JSTSP 8(5), 2014), from 1,500 slots.

    Each path gets one search. A stage measures K L x K L pairs of sectors, takes out the paths already found, and
    splits the strongest sectors K ways for the next stage. A sector of the last stage is one direction of the grid.
    """
    grid_size = n_paths * K**n_stages
    angles = grid_angles(grid_size)
    A = steering(angles)
    codebook = [sector_beams(n_paths * K ** (stage + 1), grid_size) for stage in range(n_stages)]
    # Wide beams have little gain at either end, so their stages get more of the energy.
    energies = np.array([1 / gain**2 for _, gain in codebook])
    amplitudes = np.sqrt(energies / energies.mean())

    arrivals, departures = np.empty((2, 0), int)  # the paths found, as indices into the grid
    last_stages = []
    for _ in range(n_paths):
        bs_sectors = ms_sectors = np.arange(K * n_paths)
        for stage, (beams, _) in enumerate(codebook):
            W, F = beams[:, bs_sectors], beams[:, ms_sectors]
            # As in the paper's count of slots, the BS listens on N_RF beams at once, though each takes all its chains.
            combiners = [W[:, first : first + N_RF] for first in range(0, W.shape[1], N_RF)]
            Y = receive(H, combiners, amplitudes[stage] * F, noise_var, rng) / amplitudes[stage]
            residual = Y
            if len(arrivals):
                Z = khatri_rao(W.conj().T @ A[:, arrivals], F.conj().T @ A[:, departures])
                residual = Y - (Z @ least_squares(Z, vec(Y))).reshape(Y.shape, order="F")
            bs_ranked = bs_sectors[np.argsort(-np.abs(residual).max(axis=1))]
            ms_ranked = ms_sectors[np.argsort(-np.abs(residual).max(axis=0))]
            width = grid_size // beams.shape[1]  # directions in a sector
            bs_sectors = next_sectors(bs_ranked, arrivals // width, K)
            ms_sectors = next_sectors(ms_ranked, departures // width, K)
        arrivals = np.append(arrivals, bs_ranked[0])
        departures = np.append(departures, ms_ranked[0])
        last_stages.append((W, F, Y))

    # The gains are fitted together, to the last stage of every search.
    Z = np.vstack([khatri_rao(W.conj().T @ A[:, arrivals], F.conj().T @ A[:, departures]) for W, F, _ in last_stages])
    d = least_squares(Z, np.concatenate([vec(Y) for _, _, Y in last_stages]))
    return channel(angles[arrivals], angles[departures], d)


# Section IV: the metrics


def nmse(H: NDArray, estimate: NDArray) -> float:
    """The ratio inside eq. (26). Average it over the trials, and only then take decibels."""
    return float(norm(H - estimate) ** 2 / norm(H) ** 2)


def eigenbeams(estimate: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """W_opt, the singular values and F_opt: the N_RF strongest modes of the estimated channel."""
    # Departure: the text after eq. (27) swaps the names of the left and the right singular vectors.
    U, values, Vh = np.linalg.svd(estimate)
    # Departure: a stream with no estimated gain has no direction, so nothing is sent on it.
    live = min(N_RF, int(np.sum(values > 1e-9 * values[0])))
    phase = np.exp(-1j * np.angle(U[0, :live]))  # the SVD leaves it open, and this choice makes runs repeatable
    return U[:, :live] * phase, values[:live], Vh[:live].conj().T * phase


def spectral_efficiency(H: NDArray, estimate: NDArray, noise_var: float) -> float:
    """Eq. (27), in bit/s/Hz."""
    W, _, F = eigenbeams(estimate)
    R_n = noise_var * W.conj().T @ W
    effective = W.conj().T @ H @ F
    growth = np.eye(len(R_n)) + np.linalg.inv(R_n) @ effective @ effective.conj().T / N_RF
    return float(np.log2(np.linalg.det(growth).real))


def bit_error_rate(H: NDArray, estimate: NDArray, noise_var: float, rng: Generator, n_symbols: int = 1000) -> float:
    """Gray-coded 16-QAM on N_RF streams, sent down the reciprocal channel Hᵀ on the estimate's eigenbeams."""
    levels = np.array([-3, -1, 1, 3]) / np.sqrt(10)  # of the real or the imaginary part
    bits = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])  # neighbouring levels differ in one bit
    W, values, F = eigenbeams(estimate)
    live = len(values)

    sent = rng.integers(0, 4, (N_RF, n_symbols, 2))
    symbols = levels[sent[:live, :, 0]] + 1j * levels[sent[:live, :, 1]]
    noise = complex_normal(rng, (N_RF, n_symbols), noise_var)  # behind orthonormal beams, white noise stays white
    received = F.T @ H.T @ W.conj() @ symbols / np.sqrt(N_RF) + noise[:live]

    # Departure: the paper names no detector. Ours knows only the estimate, and divides by its singular values.
    equalised = received * np.sqrt(N_RF) / values[:, None]
    parts = np.stack([equalised.real, equalised.imag], axis=-1)
    decided = np.zeros_like(sent)  # the bits of a stream that was not sent are guessed
    decided[:live] = np.abs(parts[..., None] - levels).argmin(axis=-1)
    return float(np.mean(bits[sent] != bits[decided]))


# Section IV: Fig. 1a


def figure_1a(trials: int, seed: int = 0, n_paths: int = 5) -> None:
    """Print the NMSE in dB of the three schemes at each SNR. All of them meet the same channels."""

    def stream(trial: int, purpose: int) -> Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(trial, purpose)))

    print("SNR_dB  ESPRIT     OMP     ACS")
    for snr_db in range(-5, 21, 5):
        noise_var = 10 ** (-snr_db / 10)
        errors = []
        for trial in range(trials):
            H = random_channel(stream(trial, 0), n_paths)
            estimates = [
                esprit(H, noise_var, stream(trial, 1), n_paths),
                omp(H, noise_var, stream(trial, 1)),
                acs(H, noise_var, stream(trial, 1), n_paths),
            ]
            errors.append([nmse(H, estimate) for estimate in estimates])
        decibels = 10 * np.log10(np.mean(errors, axis=0))  # eq. (26)
        print(f"{snr_db:6d}", *(f"{value:7.2f}" for value in decibels), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Simulate Fig. 1a of Liao et al. (2017): NMSE in dB against SNR.")
    parser.add_argument("--trials", type=int, default=50, help="random channels for each point (default 50)")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.trials < 1 or arguments.seed < 0:
        parser.error("give at least one trial, and a seed of 0 or more")
    figure_1a(arguments.trials, arguments.seed)
