"""The paper's formulas for pilot slots (Section IV) and for operations (Section III-D)."""


def esprit_slots(n_blocks: int, n_rf: int) -> int:
    """T_MS N_b^R N_b^T, with T_MS = N_RF - 1."""
    return (n_rf - 1) * n_blocks**2


def omp_slots(n_beams: int, n_rf: int) -> float:
    """N_T^Beam N_R^Beam / N_RF."""
    return n_beams**2 / n_rf


def acs_slots(n_paths: int, branching: int, n_stages: int, n_rf: int) -> float:
    """K L² (K L / N_RF) S. It allows fractions of a slot, so a real run can need more."""
    return branching * n_paths**2 * (branching * n_paths / n_rf) * n_stages


def acs_stages(budget: float, n_paths: int, branching: int, n_rf: int) -> int:
    """The most stages that fit `budget` slots by that formula: at least 1, and at most the 10 that Fig. 2 uses."""
    return min(10, max(1, int(budget / acs_slots(n_paths, branching, 1, n_rf))))


def esprit_operations(n_rows: int, stacking: tuple[int, int], n_paths: int) -> int:
    """m1 (N_R - m2 + 1) L²."""
    return stacking[0] * (n_rows - stacking[1] + 1) * n_paths**2


def omp_operations(n_beams: int, grid_size: int, n_atoms: int) -> int:
    """N_T^Beam N_R^Beam G² + |I|⁴."""
    return n_beams**2 * grid_size**2 + n_atoms**4


def acs_operations(n_paths: int, n_antennas: int, n_stages: int) -> int:
    """2 L N_BS³ S."""
    return 2 * n_paths * n_antennas**3 * n_stages
