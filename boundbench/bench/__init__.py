"""Run solvers on problems: the referee, the worker processes and the store of runs."""
