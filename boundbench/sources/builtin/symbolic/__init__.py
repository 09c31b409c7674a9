"""From a `Structure` to the loops that compute f and its derivatives.

structure ─ layers, folding, inlining, stencil ─▶ network ─ passes, assembler ─▶ program
"""
