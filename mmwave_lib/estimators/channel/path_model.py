"""Fitted paths as a model of the whole channel: what they predict, how well, and what they cost to describe."""

import math

import numpy as np

from mmwave_lib.estimators.channel.spectrum import DRAWS
from mmwave_lib.estimators.fisher import error_covariance
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import Atoms, superpose
from mmwave_lib.model.channel import complex_normal


class PathModel:
    """Paths with `increments` (seen coordinates, paths) and `gains` (paths, snapshots), as fitted to `data`."""

    def __init__(self, data: Complexes, atoms: Atoms, increments: Reals, gains: Complexes) -> None:
        self._atoms, self._increments, self._gains = atoms, increments, gains
        self.unknowns = gains.size + increments.size / 2  # in complex numbers
        self.residual = data - self.predict(atoms)
        self.misfit = float(np.sum(np.abs(self.residual) ** 2))
        self.leftover = self.misfit / max(data.size - self.unknowns, 1) + 1e-30  # the noise, if nothing was missed

    def predict(self, target: Atoms) -> Complexes:
        """(snapshots, *target.shape)."""
        return np.moveaxis(superpose(target.vectors(self._increments), self._gains).reshape(*target.shape, -1), -1, 0)

    def description_length(self) -> float:
        """In nats, by Laplace's approximation: each gain and each coordinate, to the accuracy that its SNR allows."""
        count, snapshots = self._gains.shape
        energies = self._atoms.products(self._increments).diagonal().real
        snrs = np.sum(np.abs(self._gains) ** 2, axis=1) * energies / self.leftover
        gains = snapshots * (1 + np.log1p(snrs / snapshots))
        spreads = np.concatenate([factor.positions.var(axis=1) for factor in self._atoms.factors])
        coordinates = np.log1p(4 * np.pi * np.outer(spreads, snrs)) / 2
        return float(gains.sum() + coordinates.sum()) - math.lgamma(count + 1)  # the order of the paths says nothing

    def error_var(self, target: Atoms, noise_var: float, rng: np.random.Generator) -> Reals:
        """At each entry of the target, from errors drawn by the Fisher matrix."""
        if not len(self._gains):
            return np.zeros(target.shape)
        weights = error_covariance(self._atoms, self._increments, self._gains, noise_var).weights
        variances, directions = np.linalg.eigh(weights)
        draws = directions * np.sqrt(variances.clip(0)) @ complex_normal(rng, (len(weights), DRAWS))
        errors = superpose(target.vectors(self._increments, derivatives=True), draws)
        return np.mean(np.abs(errors.reshape(*target.shape, DRAWS)) ** 2, axis=-1)
