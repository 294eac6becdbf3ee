"""How a figure is made: schemes, trials, tables and plots.

A `case` is one point of one curve, `paper` lists the paper's, and `contenders` those of the links that are not ideal.
`montecarlo` hands trials to `workers`, keeps them in `checkpoints`, and sums them up as `results`, which `plots` draws
and `storage` writes. A `trial` draws a channel, runs an entry of `schemes` on it, and gives it `scores`. `sharing`
saves the work that the cases of a trial have in common. `data` and `wideband` supply channels, and `lesson` has the
notebooks' helpers.
"""
