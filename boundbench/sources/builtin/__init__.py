"""The default source: S2MPJ and six formulas, compiled. It needs no C or Fortran compiler.

definition ─ frontend ─▶ structure ─ symbolic, codegen ─▶ program ─▶ evaluator
"""
