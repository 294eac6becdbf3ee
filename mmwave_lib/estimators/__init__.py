"""From data to an estimate, with its standard errors and warnings. No estimator sees the true channel.

`estimate` and `calibration` are the entry points. `arguments` checks their input and packs it into a `Problem`.
`esprit/` or `ml/` finds the paths, and both use `gains` for the least-squares gains. `solution` stores the paths with
the data. `result` is the object that the user receives: it computes the standard errors (`fisher`) and the warnings
(`diagnostics/`) when they are first read. `channel/` estimates channels that are more than a few paths.
"""
