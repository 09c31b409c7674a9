"""Solvers in MATLAB's language, which GNU Octave runs."""
