"""Gradient methods for convex quadratics, their test problems, and the paper's tables.

The paper is Huang, Dai, Liu and Zhang, "Gradient methods exploiting spectral properties".
"""
