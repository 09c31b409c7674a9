"""The built-in problems and our own solvers give the same bits on another processor."""

import os
import platform
import subprocess
import sys

import pytest

from boundbench.support.jit import processor

# It stands in for an x86-64 without AVX or FMA: for our code, the C library and NumPy alike.
OLDEST = {
    "NUMBA_CPU_NAME": "generic",
    "NUMBA_CPU_FEATURES": "",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2,-FMA4",
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
}
# Long sums, and functions from log to tanh in the data or in the evaluation.
PROBLEMS = [
    *("CHEBYQAD:N=21", "SCOND1LS:N=50,LN=45", "POWELLBC:P=30", "LINVERSE:N=50", "TORSION1:Q=9"),
    *("GULF", "HELIX", "CRAGGLVY:M=9", "SSCOSINE:N=20", "MUONSINELS", "HAIRY", "COOLHANSLS"),
]
PATHS = """
import sys, zlib
import boundbench as bb
from boundbench.quadratic.problems import diagonal, laplace1, spectrum
for name in sys.argv[1:]:
    problem = bb.load_problem(name)
    for solver in ("spg", "a1-bb2", "bbq", "boxqn"):
        run = bb.solve(problem, solver, max_iterations=200)
        print(name, solver, run.iterations, run.f_evals, run.f.hex(), zlib.crc32(run.x))
for A, b, x0 in diagonal(n=101), spectrum(5, n=101), laplace1("b", 21):
    for method in ("spectral", "dy", "abbmin2"):
        result = bb.solve_quadratic(A, b, method, x0=x0, tol=1e-9)
        print(A.shape, method, result.iterations, zlib.crc32(result.x))
"""


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="it stands in for an x86 processor")
def test_every_path_is_the_same_on_the_oldest_processor():
    command = [sys.executable, "-c", PATHS, *PROBLEMS]
    here = subprocess.check_output(command, text=True).splitlines()
    oldest = subprocess.check_output(command, text=True, env=os.environ | OLDEST).splitlines()
    assert len(here) == 4 * len(PROBLEMS) + 9
    assert here == oldest


def test_the_problems_are_compiled_for_the_processor_that_numba_is_given(monkeypatch):
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    monkeypatch.delenv("NUMBA_CPU_FEATURES", raising=False)
    assert processor() == ("generic", "")
    monkeypatch.setenv("NUMBA_CPU_NAME", "haswell")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "+avx2")
    assert processor() == ("haswell", "+avx2")
