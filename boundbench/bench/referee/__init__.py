"""The referee, which counts a solver's evaluations, enforces the limits and checks its answer."""
