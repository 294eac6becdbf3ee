"""A channel as a Gaussian process: its power spectrum over angle and delay, learnt from the data, and LMMSE with it.

This is sparse Bayesian learning (M. E. Tipping, J. Mach. Learn. Res. 1, 2001), with each update smoothed over
neighbouring grid points, because a cluster fills many of them.
"""

import math

import numpy as np
from scipy.ndimage import gaussian_filter

from mmwave_lib.estimators.channel.covariance import Covariance, along_axes
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import BS_AXIS, DELAY, MS_AXIS, ONE_ELEMENT, Atoms, Factor
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.model.sounding import Sounding

MAX_GRID_POINTS = 2**22  # in all
MAX_AXIS = 2**25  # an axis's elements or beams, times its grid points
MAX_MEASURED = 2**17  # entries of one snapshot
MAX_POOLED = 2**24  # grid points times snapshots

# The constants below were chosen on random `clustered_paths`.
_UPDATES = 12  # more of them sharpen the spectrum, and fit more noise
_AVERAGED = 3  # the last spectra are averaged, since no one of them is best everywhere
_FIRST_WIDTH, _LAST_WIDTH = 3.0, 0.45  # of the smoothing in the first and the last update, in beamwidths
_STEP = 1.5  # each update's factor is raised to this power, to need fewer of them
_MARGINAL_STEP = 0.25  # the same for the factor that pools a whole row or column of the grid
_MARGIN = 0.7  # power must exceed what is expected by this share to grow, so that cells of noise alone die away
QUIETEST = 1e-7  # the least noise that is assumed, as a share of the data's power: less leaves C too ill-conditioned
_MOST_ALIASES = 16  # past this many, a grid that holds them all costs too much
DRAWS = 32  # simulated errors behind each error variance, which is then good to 18%
_BATCH = 2**18  # grid points that are simulated at once. A grid past half of this gets half the draws
_NAMES = "BS's azimuth", "BS's elevation", "MS's azimuth", "MS's elevation", "delay"


def predicting_atoms(sounding: Sounding, target: Sounding) -> Atoms:
    """The target's atoms, as functions of the phase increments that the sounding sees."""
    atoms = sounding.atoms
    factors = [
        _predicting(atoms.bs, _rates(atoms.bs), _rates(target.atoms.bs), target.atoms.bs.beams),
        _predicting(atoms.ms, _rates(atoms.ms), _rates(target.atoms.ms), target.atoms.ms.beams),
    ]
    band = _predicting(atoms.band or ONE_ELEMENT, _band_rates(sounding), _band_rates(target))
    if atoms.band is not None:
        factors.append(band)
    predicting = Atoms(factors, target.paired)
    predicting.centres = atoms.centres
    return predicting


def _predicting(factor: Factor, own: Reals, wanted: Reals, beams: Complexes | None = None) -> Factor:
    """A factor of the sounding, whose elements have the phase rates `own`, moved to elements with those `wanted`."""
    for coordinate, name in enumerate(_NAMES):
        if coordinate not in factor.coordinates and np.ptp(np.r_[own[coordinate], wanted[coordinate]]):
            raise ValueError(
                f"the target depends on the {name}, which this sounding cannot measure: if the sounding has only one "
                "column, row or frequency, give the target only that one too"
            )
    return factor._replace(positions=wanted[list(factor.coordinates)] / factor.scales, beams=beams)


def _rates(end: Factor) -> Reals:
    """Each antenna's phase for a unit of each of a path's coordinates: (5, antennas)."""
    rates = np.zeros((5, end.positions.shape[1]))
    rates[list(end.coordinates)] = end.scales * end.positions
    return rates


def _band_rates(sounding: Sounding) -> Reals:
    """The same for each subcarrier."""
    frequencies = np.zeros(1) if sounding.frequencies is None else sounding.frequencies
    rates = np.zeros((5, len(frequencies)))
    rates[DELAY] = -2 * np.pi * frequencies
    return rates


def _grid_shape(atoms: Atoms, target: Atoms) -> tuple[int, ...]:
    """Along each seen coordinate, twice the places that the two span together.

    That is rounded up so that the aliases of a grid point are grid points too. If one alias lay nearer to the grid than
    the others, the spectrum would settle on it.
    """
    both = zip(atoms.positions, target.positions, strict=True)
    sides = [2 * round(np.ptp(np.r_[own, wanted]) + 0.75) for own, wanted in both]
    counts = [_alias_count(factor) for factor in atoms.factors for _ in factor.coordinates]
    return tuple(count * math.ceil(side / count) for side, count in zip(sides, counts, strict=True))


def _alias_count(factor: Factor) -> int:
    """How many directions look the same, because only every few antennas are used."""
    if factor.beams is None or factor.beams.any(axis=1).all():
        return 1
    used = factor.cells[:, factor.beams.any(axis=1)]
    steps = used - used[:, :1]
    # On a panel it is the area of the smallest cell that the steps between those antennas can make.
    sizes = steps if len(steps) == 1 else np.outer(*steps) - np.outer(*steps).T
    return int(np.clip(np.gcd.reduce(sizes, axis=None), 1, _MOST_ALIASES))


def check_size(atoms: Atoms, target: Atoms, snapshots: int) -> None:
    """Refuse a grid that would not fit in memory."""
    shape = _grid_shape(atoms, target)
    points = [math.prod(shape[rows]) for rows in atoms.rows]  # of each factor
    axes = [
        max(factor.length, factor.positions.shape[1]) * count
        for each in (atoms, target)
        for factor, count in zip(each.factors, points, strict=True)
    ]
    if atoms.paired:
        axes.append(atoms.bs.length * points[BS_AXIS] * points[MS_AXIS])
    for what, size, limit in (
        ("entries in one measurement", math.prod(atoms.shape), MAX_MEASURED),
        ("grid points", math.prod(shape), MAX_GRID_POINTS),
        ("grid points x snapshots", math.prod(shape) * snapshots, MAX_POOLED),
        ("grid points x entries along one axis", max(axes), MAX_AXIS),
    ):
        if size > limit:
            raise ValueError(
                f"estimating this channel takes {size:,} {what}, and the limit is {limit:,}: "
                "use fewer subcarriers, antennas or snapshots at a time"
            )


class SpectralGrid:
    """One period of each phase increment, with two points to a beamwidth of the sounding and the target together.

    finer: so many times as many points along each coordinate.
    shape: the grid points along each seen coordinate.
    waves: (length, grid points) for each axis of the data. A spectrum has an axis for each of these.
    """

    def __init__(self, atoms: Atoms, target: Atoms, snapshots: int, finer: int = 1) -> None:
        check_size(atoms, target, snapshots)
        self._target, self._margin = target, 1 + _MARGIN / snapshots**0.5
        self.shape = tuple(finer * side for side in _grid_shape(atoms, target))
        self._beamwidths = self.shape / np.array([np.ptp(row) + 1 for row in atoms.positions])  # in grid points
        self._points = [math.prod(self.shape[rows]) for rows in atoms.rows]  # of each factor
        grids = []
        for rows in atoms.rows:
            sides = self.shape[rows]
            cells = np.indices(sides).reshape(len(sides), math.prod(sides))
            grids.append(atoms.lowest[rows] + 2 * np.pi * (cells + 0.5) / np.reshape(sides, (-1, 1)))
        self.waves, self._target_waves = (list(map(_waves, each.factors, grids)) for each in (atoms, target))
        if atoms.paired:
            bs, ms, *band = self.waves
            self.waves = [(bs[:, :, None] * ms[:, None]).reshape(len(bs), -1), *band]

    def on_target(self, gains: Complexes) -> Complexes:
        """What the target measures of a gain at each grid point, for each snapshot."""
        values = along_axes(self._target_waves, gains.reshape(-1, *self._points))
        return np.einsum("sii...->si...", values) if self._target.paired else values

    def power_on_target(self, powers: Reals) -> Reals:
        """The same for independent gains of these mean powers."""
        squares = [np.abs(matrix) ** 2 for matrix in self._target_waves]
        values = along_axes(squares, powers.reshape(1, *self._points))[0].real
        return np.einsum("ii...->i...", values) if self._target.paired else values

    def learn(self, data: Complexes, noise_var: float, known: bool) -> Covariance:
        """The covariance of `data`, whose first axis runs over snapshots. Unless `known`, the noise is learnt too."""
        power, size = float(np.mean(np.abs(data) ** 2)) + 1e-40, data[0].size
        noise = max(noise_var, QUIETEST * power)
        energy = math.prod(np.linalg.norm(matrix) ** 2 for matrix in self.waves)
        spectrum = np.full([matrix.shape[1] for matrix in self.waves], size * max(power - noise, noise / 10) / energy)
        # Snapshots do the averaging that smoothing otherwise has to.
        widths = np.geomspace(_FIRST_WIDTH, _LAST_WIDTH, _UPDATES) / len(data) ** 0.25
        later = []
        for update, width in enumerate(widths):
            covariance = Covariance(self.waves, spectrum, noise)
            whitened = covariance.solve(data)
            found = spectrum * np.mean(np.abs(covariance.match(whitened)) ** 2, axis=0)
            factor = self._factor(found, spectrum * covariance.expected_match(), width)
            spectrum = spectrum * factor / self._margin
            if not known:
                unexplained = noise**2 * np.sum(np.abs(whitened) ** 2) / len(data)
                noise = max(unexplained / (size - covariance.unknowns), QUIETEST * power)
            if update >= _UPDATES - _AVERAGED:
                later.append(spectrum)
        return Covariance(self.waves, np.mean(later, axis=0), noise)

    def _factor(self, found: Reals, expected: Reals, width: float) -> Reals:
        """The power found over the power expected, near each grid point and along each line through it."""
        both = np.reshape([found, expected], (2, *self.shape)).clip(1e-100)

        def smoothed_ratio(pair: Reals, width: float) -> Reals:
            found, expected = gaussian_filter(pair, (0, *width * self._beamwidths), mode="wrap")
            return found / expected

        factor, overall = smoothed_ratio(both, width) ** _STEP, both[0].sum() / both[1].sum()
        axes = range(1, both.ndim)
        for axis in axes:
            sums = both.sum(axis=tuple(other for other in axes if other != axis), keepdims=True)
            factor *= (smoothed_ratio(sums, _LAST_WIDTH) / overall) ** _MARGINAL_STEP
        return factor.reshape(found.shape)

    def error_var(self, covariance: Covariance, rng: np.random.Generator) -> Reals:
        """The mean squared error of LMMSE at each entry of the target, over channels drawn from the spectrum."""
        spectrum, total = covariance.spectrum, np.zeros(self._target.shape)
        batch = int(np.clip(_BATCH // spectrum.size, 1, DRAWS))
        batches = min(math.ceil(DRAWS / batch), DRAWS // 2)
        for _ in range(batches):  # the margin has held the spectrum below the channel's power
            gains = complex_normal(rng, (batch, *spectrum.shape)) * np.sqrt(spectrum * self._margin)
            data = along_axes(self.waves, gains)
            data += complex_normal(rng, data.shape, covariance.noise_var)
            gains -= spectrum * covariance.match(covariance.solve(data))
            total += np.mean(np.abs(self.on_target(gains)) ** 2, axis=0)
        return total / batches


def _waves(factor: Factor, increments: Reals) -> Complexes:
    """What one end, or the band, sees of each column of increments: (length, columns)."""
    at_elements = np.exp(1j * factor.positions.T @ increments)
    return at_elements if factor.beams is None else factor.beams.T @ at_elements
