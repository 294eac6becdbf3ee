"""Unitary ESPRIT, the paper's estimator. `mmwave_lib/reference.py` has it as printed; this is the fast version.

`algorithm` has the five steps of Algorithm 1. `hankel` applies the matrix of step 1 without storing it, and `lanczos`
finds the few singular vectors of step 4 from such products alone. `lattice` lays out any evenly sampled data for
those steps, and knows how many paths they can hold.
"""

from mmwave_lib.estimators.esprit.algorithm import default_stacking, esprit, max_paths

__all__ = ["default_stacking", "esprit", "max_paths"]
