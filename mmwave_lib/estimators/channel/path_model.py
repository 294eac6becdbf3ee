"""Fitted paths as a model of the whole channel: what they predict, how well, and what they cost to describe."""

import numpy as np

from mmwave_lib.estimators.channel.spectrum import DRAWS
from mmwave_lib.estimators.fisher import error_covariance
from mmwave_lib.estimators.ml.detection import description_length
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import Atoms, superpose
from mmwave_lib.model.channel import complex_normal


class PathModel:
    """Paths with `increments` (seen coordinates, paths) and `gains` (paths, snapshots), as fitted to `data`.

    `data` and `residual` are (snapshots, *atoms.shape).
    """

    def __init__(self, data: Complexes, atoms: Atoms, increments: Reals, gains: Complexes) -> None:
        self._atoms, self._increments, self._gains = atoms, increments, gains
        self.unknowns = gains.size + increments.size / 2  # in complex numbers
        self.mean_power = float(np.mean(np.abs(gains) ** 2)) if gains.size else 0.0
        self.residual = data - self.predict(atoms)
        self.misfit = float(np.sum(np.abs(self.residual) ** 2))
        self.leftover = self.misfit / max(data.size - self.unknowns, 1) + 1e-30  # the noise, if nothing was missed

    def predict(self, target: Atoms) -> Complexes:
        """(snapshots, *target.shape)."""
        return np.moveaxis(superpose(target.vectors(self._increments), self._gains).reshape(*target.shape, -1), -1, 0)

    def description_length(self) -> float:
        """In nats."""
        return description_length(self._atoms, self._increments, self._gains, self.leftover)

    def error_var(self, target: Atoms, noise_var: float, rng: np.random.Generator) -> Reals:
        """At each entry of the target, from errors drawn by the Fisher matrix."""
        if not len(self._gains):
            return np.zeros(target.shape)
        weights = error_covariance(self._atoms, self._increments, self._gains, noise_var).weights
        variances, directions = np.linalg.eigh(weights)
        draws = directions * np.sqrt(variances.clip(0)) @ complex_normal(rng, (len(weights), DRAWS))
        vectors, total = target.vectors(self._increments, derivatives=True), np.zeros(target.shape)
        for some in np.hsplit(draws, DRAWS // 4):  # a few at a time, since each is as large as the target
            total += np.sum(np.abs(superpose(vectors, some).reshape(*target.shape, -1)) ** 2, axis=-1)
        return total / DRAWS
