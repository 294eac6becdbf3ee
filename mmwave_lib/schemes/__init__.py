"""From a `Link` to an estimate. Each scheme chooses its own training, and none sees the channel itself.

`selection` is the paper's scheme, and spread training. `omp` and `acs` are the baselines, and `codebook` holds ACS's
beams. `adaptive` has the scan and adaptive beam training: `aperture` keeps their record of slots and its fit, and
`steering` chooses their next beams. `sweep` is the wideband scheme. `phases` estimates the oscillators' phases for
any scheme that asks, by solving the `phase_equations`, and `tracking` applies it to the paper's training and OMP's.
"""
