"""Solvers: functions of a problem and the rules. None of them judges its own result."""
