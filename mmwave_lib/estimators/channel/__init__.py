"""`estimate_channel`: the channel itself, whether it is sparse or dense.

`average` fits two models and weighs them. `path_model` is the sparse one: the paths that maximum likelihood finds.
`spectrum` is the dense one: a Gaussian process whose power spectrum is learnt from the data. `covariance` does that
model's linear algebra, and `parts` cuts a long band for it. `coverage` knows what the beams cannot see.
"""

from mmwave_lib.estimators.channel.average import ChannelEstimate, estimate_channel

__all__ = ["ChannelEstimate", "estimate_channel"]
