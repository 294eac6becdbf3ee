"""How a figure is made: schemes, trials, tables and plots."""
