"""Signs that several fitted paths stand for one wave that the model cannot describe.

A curved wavefront, beam squint and a filter's roll-off each multiply a path by a smooth function of antenna and
frequency. A few plane waves within about a beamwidth of each other can reproduce that function, so the residual is
white and gives no warning. We therefore look at the paths. A *crowd* is a connected group of such neighbours.
"""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components

from mmwave_lib.estimators.diagnostics.layouts import Finding
from mmwave_lib.estimators.diagnostics.mismatch import _coherent
from mmwave_lib.estimators.ml.refine import powers
from mmwave_lib.estimators.solution import Solution
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import DELAY

# Paths are neighbours within this many beamwidths in every coordinate. Those that fit a smooth function are up to one
# beamwidth apart, and a wider limit links more paths by accident.
_NEIGHBOURS = 1.2
# A crowd of this size is suspect whatever its shape, if randomly placed paths would form it with less than this
# probability. Smaller crowds are common in real channels, and resolving them is the estimator's purpose.
_LARGE, _BY_CHANCE = 4, 0.01
# A crowd is one distorted wave if a distortion of one kind explains all but this fraction of its difference from a
# plane wave. A larger fraction catches weaker distortions, and more pairs of true paths.
_UNEXPLAINED = 0.05
_SAMPLES = 8  # along each coordinate, which is enough for so smooth a function


def crowd(solution: Solution) -> Finding | None:
    """The warning for the strongest crowd that seems to stand for one wave."""
    atoms, increments, count = solution.problem.atoms, solution.increments, len(solution.paths)
    spans = np.array([np.ptp(row) + 1 for row in atoms.positions])
    # (coordinates, path, other path): the difference of their increments, wrapped into ±π.
    offsets = (increments[:, None] - increments[:, :, None] + np.pi) % (2 * np.pi) - np.pi
    linked = np.all(np.abs(offsets).T * spans < 2 * np.pi * _NEIGHBOURS, axis=2)
    if linked.sum() == count:  # each path is only its own neighbour
        return None
    n_groups, groups = connected_components(linked & _coherent(solution))
    link_chance = np.prod(np.minimum(2 * _NEIGHBOURS / spans, 1))
    for members in (np.flatnonzero(groups == group) for group in range(n_groups)):
        if (size := len(members)) == 1:
            continue
        # There are size^(size - 2) trees that connect a group, and each needs size - 1 links.
        log_chance = math.log(math.comb(count, size) * size ** (size - 2)) + (size - 1) * math.log(link_chance)
        own, gains = offsets[:, members[0], members], solution.gains.reshape(count, -1)[members]
        strongest_snapshot = gains[:, powers(gains.T).argmax()]
        too_large = size >= _LARGE and log_chance < math.log(_BY_CHANCE)
        if too_large or _is_one_distorted_wave(solution, own, strongest_snapshot):
            message = (
                f"paths {', '.join(map(str, members + 1))} lie close together, and may stand for one wave that the "
                "model does not describe. Their separate values are then meaningless, and other paths may be affected "
                "in the same way. Possible causes: "
            )
            return Finding("crowd", message + "; ".join(_causes(atoms.seen, np.ptp(own, axis=1) * spans)))
    return None


def _is_one_distorted_wave(solution: Solution, increments: Reals, gains: Complexes) -> bool:
    """Whether these paths sum to a plane wave times either a pure phase, or a real gain that is symmetric.

    The first is the near field or squint, and the second is a filter or a taper. Separate paths beat against each
    other, which changes both the phase and the amplitude, and in general not symmetrically.
    """
    axes = [np.linspace(row.min(), row.max(), _SAMPLES) for row in solution.problem.atoms.positions]
    points = np.reshape(np.meshgrid(*axes), (len(axes), -1)).T  # reversing their order mirrors them about the centre
    centre = np.average(increments, axis=1, weights=powers(gains) + 1e-300, keepdims=True)  # so that no phase wraps
    wave = np.exp(1j * points @ (increments - centre)) @ gains
    amplitude, planes = np.abs(wave), np.column_stack([np.ones(len(points)), points])
    phase = amplitude * np.angle((wave * wave.sum().conj()) ** 2) / 2  # modulo π, since a real gain may change sign
    weighted = amplitude[:, None] * planes
    phase -= weighted @ np.linalg.lstsq(weighted, phase, rcond=None)[0]  # a linear phase is still a plane wave
    of_phase, of_amplitude, asymmetric = np.mean(phase**2), amplitude.var(), np.var(amplitude - amplitude[::-1]) / 4
    return bool(min(of_amplitude, of_phase + asymmetric) < _UNEXPLAINED * (of_phase + of_amplitude))


def _causes(seen: list[int], spreads: Reals) -> list[str]:
    """The causes that could spread a path so far along each seen coordinate, in radians across the aperture."""
    # A coordinate counts if the crowd has at least a tenth of its largest spread along it.
    spread = {coordinate for coordinate, each in zip(seen, spreads, strict=True) if each >= spreads.max() / 10}
    causes = []
    if spread - {DELAY}:
        causes.append("a source in the near field, whose wavefront is curved (use a smaller part of the array)")
        if DELAY in seen:
            causes.append("beam squint (use a narrower part of the band)")
        causes.append("antennas with unequal gains, as in a tapered array (calibrate them)")
    if DELAY in spread:
        causes.append("the roll-off of the receiver's filter (remove it by calibration with a reference)")
    return [*causes, "a real cluster of rays (trust only their sum)"]
