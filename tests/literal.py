"""Algorithm 1 and eqs. (24)-(25) exactly as printed, but for the sign in (21): the oracle of tests and benchmarks."""

import numpy as np
from scipy.linalg import khatri_rao


def q_matrix(size):
    """Eq. (18)."""
    n = size // 2
    eye, flip = np.eye(n), np.eye(n)[::-1]
    if size % 2 == 0:
        return np.block([[eye, 1j * eye], [flip, -1j * flip]]) / np.sqrt(2)
    zero = np.zeros((n, 1))
    return np.block([[eye, zero, 1j * eye], [zero.T, np.sqrt(2), zero.T], [flip, zero, -1j * flip]]) / np.sqrt(2)


def algorithm_1(block, n_paths, stacking=(13, 13), spacing=0.5):
    """Return (aoa, aod, gains), sorted by AoA."""
    (n_r, n_t), (m1, m2) = block.shape, stacking
    p, q = n_r - m2 + 1, n_t - m1 + 1
    hankel = np.block([[block[i : i + p, j : j + q] for i in range(m2)] for j in range(m1)])
    extended = np.hstack([hankel, np.eye(m1 * p)[::-1] @ hankel.conj()])
    eye = np.eye(m2 * q)
    t_left = np.kron(q_matrix(m1).conj().T, q_matrix(p).conj().T)
    t_right = np.block([[eye, 1j * eye], [eye, -1j * eye]])
    u = np.linalg.svd((t_left @ extended @ t_right).real)[0][:, :n_paths]
    e_theta = np.kron(np.eye(m1), q_matrix(p - 1).conj().T @ np.eye(p)[1:] @ q_matrix(p))
    e_phi = np.kron(q_matrix(m1 - 1).conj().T @ np.eye(m1)[1:] @ q_matrix(m1), np.eye(p))
    psi = np.linalg.pinv(e_phi.real @ u) @ e_phi.imag @ u + 1j * np.linalg.pinv(e_theta.real @ u) @ e_theta.imag @ u
    values = np.linalg.eigvals(psi)
    aoa = np.arcsin(np.clip(np.arctan(values.imag) / (np.pi * spacing), -1, 1))
    aod = np.arcsin(np.clip(-np.arctan(values.real) / (np.pi * spacing), -1, 1))
    a_bs = np.exp(2j * np.pi * spacing * np.outer(np.arange(n_r), np.sin(aoa)))
    a_ms = np.exp(2j * np.pi * spacing * np.outer(np.arange(n_t), np.sin(aod)))
    gains = np.linalg.pinv(khatri_rao(a_ms.conj(), a_bs)) @ block.ravel(order="F")
    order = np.argsort(aoa)
    return aoa[order], aod[order], gains[order]
