"""Path gains by least squares, eqs. (24)-(25)."""

import numpy as np

from mmwave_lib.estimators.linear import solve_positive
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import Atoms, correlate, gram
from mmwave_lib.model.channel import complex_normal


def fit_gains(block: Complexes, arrivals: Complexes, departures: Complexes) -> Complexes:
    """The gains d that minimise ‖block - arrivals diag(d) departuresᴴ‖.

    block: (rows, columns). arrivals: (rows, paths). departures: (columns, paths).
    """
    return solve_gram(*normal_equations(block, arrivals, departures))


def best_gains(data: Complexes, atoms: Atoms, increments: Reals) -> Complexes:
    """The same for any sounding: (paths,), or (paths, snapshots) if `data` has a last axis of snapshots."""
    vectors = atoms.vectors(increments)
    gains = solve_gram(gram(vectors), correlate(vectors, data.reshape(len(data), -1)))
    return gains if data.ndim > len(atoms.shape) else gains[:, 0]


def normal_equations(block: Complexes, arrivals: Complexes, departures: Complexes) -> tuple[Complexes, Complexes]:
    """ZᴴZ and Zᴴh̄ without the Khatri-Rao matrix Z: ZᴴZ is the entrywise product of two small Gram matrices.

    Any leading axes run over separate problems.
    """
    rows, columns = arrivals.conj().swapaxes(-1, -2), departures.swapaxes(-1, -2)
    return (rows @ arrivals) * (columns @ departures.conj()), ((rows @ block) * columns).sum(axis=-1)


def solve_gram(gram: Complexes, right_side: Complexes) -> Complexes:
    """Solve normal equations. Paths that coincide share their gain, where Cholesky would make it huge."""
    if solved := solve_positive(gram, right_side):
        solution, diagonal = solved
        pivots = diagonal.tolist()  # Python's own `min` and `max` are quicker on so few
        if min(pivots) >= 1e-6 * max(pivots):
            return solution
    return np.linalg.lstsq(gram, right_side, rcond=1e-13)[0]


def with_errors(gains: Complexes, gram: Complexes, noise_var: float) -> Complexes:
    """The gains plus a fixed random draw of their own estimation error.

    A fit also removes the noise along its paths, which leaves notches in the residual's spectrum. The residual of
    these gains has no such notches.
    """
    if not len(gains):
        return gains
    values, vectors = np.linalg.eigh(gram)
    root = vectors * np.sqrt(noise_var / np.maximum(values, 1e-9 * values[-1]))
    return gains + root @ complex_normal(np.random.default_rng(0), gains.shape)
