"""Loops over rows of data, compiled by LLVM to vector code. Nothing here knows of problems.

sweep (on a schedule) ─ kernel ─▶ LLVM's text ─ native ─▶ code ─ runtime ─▶ a call
"""
