"""From a grid to runs, whether it has a run in each row or a solver in each column."""
