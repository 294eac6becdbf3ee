"""From measurements to paths. No estimator sees the channel itself."""
