"""From data to an estimate, with its errors and warnings. No estimator sees the channel itself.

`estimate` and `calibration` are entry points. `arguments` checks what they are given, and makes a `Problem` of it.
`esprit/` or `ml/` finds the paths, and `solution` keeps them beside the data. `result` is what the user gets: when it
is read, it asks `fisher` for the standard errors and `diagnostics/` for the warnings. `gains` is the least squares
that both methods share. `channel/` estimates the channel itself, where it is more than a few paths.
"""
