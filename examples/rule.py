"""A step rule of your own, on the compiled projected-gradient loop."""

from dataclasses import dataclass

import boundbench as bb


@dataclass(frozen=True)
class Cyclic(bb.GradientMethod):
    cycle: int = 4

    def next_step(self, k, move, step, t):
        """Take a new Barzilai–Borwein step at first, and then every `cycle` iterations."""
        return move.bb1 if (k - 1) % self.cycle == 0 else step
