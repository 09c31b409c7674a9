"""Newton's method from PETSc's TAO: a large library as a plug-in, under the common stopping rule.

A sparse Hessian goes to BNLS, which has a line search, with an incomplete Cholesky preconditioner.
A dense one goes, as products, to BNTR, which has a trust region. The rest is as TAO sets it.

    boundbench run --set large --solvers tao.py:solve tron boxqn
"""

import numpy as np

# PETSc's signal handler would replace Python's. With GEMV, its rounding depends on where the
# vectors lie in memory, so that a run would not repeat.
OPTIONS = "-no_signal_handler -vec_mdot_use_gemv 0 -vec_maxpy_use_gemv 0"

try:
    import petsc4py

    petsc4py.init(["tao", *OPTIONS.split()])
    from petsc4py import PETSc
except ModuleNotFoundError as error:
    raise ImportError("TAO needs petsc4py: conda install -c conda-forge petsc4py") from error


def solve(problem, rules):
    calls = Callbacks(problem, rules)
    if not np.isfinite([calls.start[0], calls.stationarity()]).all() or calls.is_done():
        return problem.x0, 0
    tao, x = PETSc.TAO().create(PETSc.COMM_SELF), vector(problem.x0)
    try:
        choose_method(tao, problem)
        tao.setObjective(calls.value)
        tao.setGradient(calls.gradient)
        tao.setObjectiveGradient(calls.both)
        tao.setVariableBounds(vector(problem.lower), vector(problem.upper))
        # TAO applies its own tests, which take a 2-norm, before ours. This switches them off.
        tao.setTolerances(gatol=0, grtol=0, gttol=0)
        tao.setMaximumIterations(2**31 - 1)
        tao.setConvergenceTest(calls.test)
        tao.solve(x)
    except PETSc.Error as error:
        # petsc4py wraps what a callback raises, such as the referee's limits and Ctrl-C.
        raise error.__cause__ or error from None
    finally:
        tao.destroy()
    return copy_of(x), calls.iterations


class Callbacks:
    """`x` is the last point at which TAO took the gradient, and `g` is that gradient."""

    def __init__(self, problem, rules):
        self.problem, self.rules, self.iterations = problem, rules, 0
        self.start = problem.fg(problem.x0)
        self.x, self.g = problem.x0, self.start[1]

    def value(self, tao, x):
        # BNTR ends with an error at a value that is not finite, but steps back from a huge one.
        f = self.problem.f(copy_of(x))
        return f if np.isfinite(f) else PETSc.INFINITY

    def gradient(self, tao, x, g):
        self.x = copy_of(x)
        self.g = g.array = self.problem.g(self.x)

    def both(self, tao, x, g):
        self.x = copy_of(x)
        at_start = np.array_equal(self.x, self.problem.x0)
        f, self.g = self.start if at_start else self.problem.fg(self.x)
        g.array = self.g
        return f

    def test(self, tao):
        """TAO calls this at each iterate, whose gradient it has just taken."""
        if tao.getIterationNumber() > self.iterations:
            self.problem.count_iteration(copy_of(tao.getSolution()))
            self.iterations += 1
        if self.is_done():
            tao.setConvergedReason(PETSc.TAO.ConvergedReason.CONVERGED_USER)

    def is_done(self):
        return self.stationarity() <= self.rules.tol or self.iterations >= self.rules.max_iterations

    def stationarity(self):
        lower, upper = self.problem.lower, self.problem.upper
        return np.abs(np.clip(-self.g, lower - self.x, upper - self.x)).max()


def choose_method(tao, problem):
    try:
        first = problem.hess(problem.x0)
    except ValueError:  # the matrix is too large, or the problem has only products
        first = None
    if first is None or first.nnz > problem.n**2 / 2:
        tao.setType("bntr")
        products = Products(problem)
        matrix = PETSc.Mat().createPython(problem.n, products, PETSc.COMM_SELF)
        tao.setHessian(products.set_point, matrix)
    else:
        tao.setType("bnls")
        tao.getKSP().getPC().setType("icc")
        room = np.minimum(np.diff(first.indptr) + 1, problem.n).astype(PETSc.IntType)
        matrix = PETSc.Mat().createAIJ(problem.n, nnz=room, comm=PETSc.COMM_SELF)
        # The pattern of a user's Hessian may change.
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        tao.setHessian(fill_hessian, matrix, args=(problem, first))


def fill_hessian(tao, x, matrix, preconditioner, problem, first):
    H = first if np.array_equal(x.array_r, problem.x0) else problem.hess(copy_of(x))
    matrix.zeroEntries()
    # The factorization needs every diagonal entry to be stored, even a zero.
    rows = np.arange(problem.n + 1, dtype=PETSc.IntType)
    matrix.setValuesCSR(rows, rows[:-1], np.zeros(problem.n))
    matrix.setValuesCSR(H.indptr.astype(PETSc.IntType), H.indices.astype(PETSc.IntType), H.data)
    matrix.assemble()


class Products:
    """The Hessian as an operator."""

    def __init__(self, problem):
        self.problem, self.x = problem, problem.x0

    def set_point(self, tao, x, matrix, preconditioner):
        self.x = copy_of(x)

    def mult(self, matrix, v, product):
        product.array = self.problem.hessp(self.x, copy_of(v))


def vector(values):
    """PETSc's infinity is a finite number."""
    finite = values.clip(PETSc.NINFINITY, PETSc.INFINITY)
    return PETSc.Vec().createWithArray(finite, comm=PETSc.COMM_SELF)


def copy_of(vec):
    return vec.array_r.copy()
