"""Maximum likelihood for any sounding, with model-order selection.

In white Gaussian noise the likelihood peaks at the least-squares fit. `search` finds that fit, and directs the rest:
`growth` adds paths one at a time, `pruning` drops those that are not needed, and `restarts` escapes local minima.
Those three ask `grid` where the next path is, `refine` to move all the paths to their best places, and `detection`
whether a path stands out of the noise. `diffuse` runs the whole search on whitened data, if the noise is coloured.
`array_errors` corrects the model order of snapshots from an array that is not ideal.

The idea is that of Mamandipoor, Ramasamy and Madhow, "Newtonized Orthogonal Matching Pursuit", IEEE Trans. Signal
Process. 64(19), 2016.
"""

from mmwave_lib.estimators.ml.detection import max_fitted_paths
from mmwave_lib.estimators.ml.growth import ON_PROGRESS
from mmwave_lib.estimators.ml.search import MAX_ORDER, PathSearch, plan

__all__ = ["MAX_ORDER", "ON_PROGRESS", "PathSearch", "max_fitted_paths", "plan"]
