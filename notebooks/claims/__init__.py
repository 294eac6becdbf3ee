"""The paper's claims, each judged from the tables in `figures/`. Notebook 12 shows the result."""
