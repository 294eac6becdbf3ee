"""The multi-resolution codebook of the ACS baseline: one hybrid beam for each sector of directions."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mmwave_lib.model.arrays import Complexes, Indices, grid_angles, steering_matrix
from mmwave_lib.model.beams import Beams, phasors

PHASE_BITS = 7
# With antennas less than half a wavelength apart, some sets of weights radiate almost nothing, and a plain
# pseudo-inverse would give them huge amplitudes. So singular values below this fraction of the largest are dropped.
_CUT_OFF = 0.3


class Stage(NamedTuple):
    """The unit-norm beams of one stage, and their mean power gain inside their own sectors."""

    beams: Beams
    gain: float
    rows: Complexes  # the conjugate transpose of `beams.matrix`


@lru_cache(maxsize=32)
def codebook(
    n_antennas: int,
    n_rf: int,
    spacing: float,
    n_paths: int,
    branching: int,
    n_stages: int,
    bits: int | None = None,
    centred: bool = True,
    cut_off: bool = True,
) -> list[Stage]:
    """The beams of each stage. Stage s = 1, 2, ... divides the grid of L K^S directions into L K^s sectors.

    L is `n_paths`, K is `branching` and S is `n_stages`. `bits` is the resolution of the phase shifters. Switching off
    `centred` and `cut_off` gives the beams of the original code, which notebook 21 compares with ours.
    """
    # The ideal weights for a sector are a sinc function that peaks at the antenna from which phase is measured, so we
    # measure it from the middle of the array. Measuring from the first antenna would keep only half of the sinc, and
    # that beam peaks at the sector's edges and spills into the neighbouring sectors.
    origin = (n_antennas - 1) / 2 if centred else 0
    antennas = np.arange(n_antennas) - origin
    grid = steering_matrix(grid_angles(n_paths * branching**n_stages), antennas, spacing)
    # Column g is the beam whose response is closest, in least squares, to 1 at grid point g and 0 at the others.
    pencils = np.linalg.pinv(grid.conj().T, rcond=_CUT_OFF if cut_off else 1e-10)
    stages = []
    for stage in range(1, n_stages + 1):
        n_sectors = n_paths * branching**stage
        ideal = pencils.reshape(n_antennas, n_sectors, -1).sum(axis=2).T  # a sector's beam is the sum of its pencils
        beams = _hybrid(ideal, n_rf, bits)
        inside = np.einsum("ns,nsg->sg", beams.matrix.conj(), grid.reshape(n_antennas, n_sectors, -1))
        stages.append(Stage(beams, float(np.mean(np.abs(inside) ** 2)), beams.matrix.conj().T.copy()))
    return stages


def _hybrid(ideal: Complexes, n_rf: int, bits: int | None) -> Beams:
    """Approximate each row of `ideal` by a least-squares combination of `n_rf` steering vectors of quantised phase."""
    n_antennas = ideal.shape[1]
    levels = max(2**PHASE_BITS, 2 * n_antennas)  # above 64 antennas, 7 bits would steer too coarsely
    atoms = phasors(2 * np.pi * np.outer(np.arange(levels), np.arange(n_antennas)) / levels, bits) / np.sqrt(n_antennas)
    target = ideal / np.linalg.norm(ideal, axis=1, keepdims=True)
    chosen = _choose_atoms(target, atoms, n_rf)
    analog = atoms[chosen].transpose(0, 2, 1)
    gram = (atoms.conj() @ atoms.T)[chosen[:, :, None], chosen[:, None, :]] + 1e-12 * np.eye(n_rf)
    with_target = np.take_along_axis(target @ atoms.conj().T, chosen, axis=1)
    digital = np.linalg.solve(gram, with_target[:, :, None])
    return Beams(analog, digital / np.linalg.norm(analog @ digital, axis=1, keepdims=True))


def _choose_atoms(target: Complexes, atoms: Complexes, count: int) -> Indices:
    """Orthogonal matching pursuit of every row of `target` at once. Returns rows of `atoms`: (targets, count)."""
    residual = target.copy()
    chosen = np.empty((len(target), count), int)
    basis = np.empty((len(target), count, target.shape[1]), complex)  # the chosen atoms, made orthonormal
    for k in range(count):
        # A symmetric sector gives two atoms the same score. Rounding stops round-off error from deciding the tie.
        score = np.abs(residual @ atoms.conj().T).round(9)
        np.put_along_axis(score, chosen[:, :k], -1, axis=1)  # no atom is taken twice
        chosen[:, k] = score.argmax(axis=1)
        new, earlier = atoms[chosen[:, k]], basis[:, :k]
        overlaps = (earlier @ new.conj()[:, :, None]).conj()
        new -= (overlaps.transpose(0, 2, 1) @ earlier)[:, 0]
        basis[:, k] = new / np.maximum(np.linalg.norm(new, axis=1, keepdims=True), 1e-9)
        residual -= basis[:, k] * np.sum(basis[:, k].conj() * residual, axis=1, keepdims=True)
    return chosen
