"""The names that `import mmwave_lib` offers."""

# ruff: noqa: F401
from mmwave_lib.estimators.calibration import calibrate
from mmwave_lib.estimators.channel import estimate_channel
from mmwave_lib.estimators.estimate import estimate
from mmwave_lib.estimators.result import Estimate
from mmwave_lib.files.read import read_channels
from mmwave_lib.model.arrays import Array, spread_antennas
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.sounding import Sounding
