"""Every problem without general constraints, against S2MPJ's own evaluator."""

import re
from importlib import import_module

import numpy as np
import pytest

import boundbench as bb
from boundbench.sources.builtin.frontend import s2mpj
from boundbench.sources.builtin.frontend.s2mpj import corrected
from boundbench.sources.catalogue import catalogue
from boundbench.sources.pycutest.corrections import WRONG_SECOND_DERIVATIVES
from tests.sources.reference import assert_second_derivatives_are_true, near_start

NAMES = [name for name, entry in catalogue().items() if entry.home == "s2mpj"]
# S2MPJ's defaults are small, but for these.
SMALL = {
    "ARGLINA": {"N": 10, "M": 20},
    "CHANDHEULS": {"N": 10},
    "SPMSRTLS": {"M": 10},
    "WOODS": {"NS": 5},
}
# These fit 33 peaks to 4,643 measurements, which takes S2MPJ's own code 20 s a problem.
SPECTRA = [name for name in NAMES if name.startswith(("DMN", "DIAMON"))]
# The quick tests take a spread of the problems.
QUICK = NAMES[::40]
# Past this many elements, S2MPJ takes seconds over a point, and is asked for one only.
MANY_ELEMENTS = 10_000


def with_room_to_grow(arrset):
    """S2MPJ's constructors add one entry at a time, which takes minutes on large data sets."""

    def roomy(array, index, value):
        if len(array) <= index and index > 1000:
            array = np.append(array, np.full(index, None))
        return arrset(array, index, value)

    return roomy


def dense(given):
    """In place of `lil_matrix`, with which S2MPJ's Hessians take several times as long."""
    return np.zeros(given) if isinstance(given, tuple) else given


def their_problem(name, arguments, monkeypatch):
    monkeypatch.syspath_prepend(s2mpj.library_folder())
    monkeypatch.setattr(import_module("s2mpjlib"), "lil_matrix", dense)
    definition = {}
    exec(corrected(name, s2mpj.read_definition(name)), definition)
    definition["arrset"] = with_room_to_grow(definition["arrset"])
    return definition[s2mpj.modules()[name]](*arguments.values())


def error(ours, theirs):
    """Relative to the largest entry. Where either is not finite, both must be."""
    finite = np.isfinite(theirs)
    assert np.array_equal(np.isfinite(ours), finite)
    return np.abs(ours - theirs)[finite].max(initial=0) / np.abs(theirs[finite]).max(initial=1)


def assert_agrees(name, params, monkeypatch):
    arguments = s2mpj.declared_parameters(s2mpj.read_definition(name)) | params
    theirs = their_problem(name, arguments, monkeypatch)
    ours = bb.load_problem(name, {"NX": 5, "NY": 10} if name == "MINSURFO" else arguments)

    box = np.array([theirs.xlower.ravel(), theirs.xupper.ravel()], dtype=float)
    box[np.abs(box) >= 1e20] *= np.inf
    np.testing.assert_allclose([ours.lower, ours.upper], box, rtol=1e-10)
    np.testing.assert_allclose(ours.x0, np.clip(theirs.x0.ravel(), *box), rtol=1e-10)
    fractions = np.random.default_rng(0).uniform(size=ours.n)
    probe = near_start(ours, fractions)
    is_slow = len(getattr(theirs, "elftype", [])) > MANY_ELEMENTS
    for x in [probe] if is_slow else [ours.x0, probe]:
        with np.errstate(all="ignore"):
            their_f, their_g, stated = theirs.fgHx(x.copy())
        f, g = ours.fg(x)
        assert f == pytest.approx(their_f, rel=1e-10, abs=1e-10, nan_ok=True)
        assert error(g, their_g.ravel()) <= 1e-10
        if np.isfinite(f):
            gap = error(ours.hess(x).toarray(), np.asarray(stated, dtype=float))
            assert gap > 1e-6 if name in WRONG_SECOND_DERIVATIVES else gap <= 1e-9
    # MISRA1CLS is not defined as far from its start as the probe.
    inside = probe if np.isfinite(f) else ours.x0 * (1 + 0.1 * fractions)
    assert_second_derivatives_are_true(ours, inside)


def assert_loads_at_its_standard_size(name):
    problem, entry = bb.load_problem(name), catalogue()[name]
    assert problem.n == entry.n
    assert np.isfinite([problem.lower, problem.upper]).any() == (entry.constraints != "none")
    assert np.isfinite(problem.f(problem.x0))


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in NAMES],
)
def test_values_gradients_and_hessians_agree(name, monkeypatch):
    # In one test, so that a problem with one size is translated and compiled once.
    assert_loads_at_its_standard_size(name)
    if name in SPECTRA:
        assert_fits_the_whole_spectrum(name)
        first_rows = s2mpj.read_definition(name).replace("v_['M'] = 4643", "v_['M'] = 60")
        first_rows = re.sub(r"(?m)^ *v_\['[XYE]\d{3,}'\] = .*\n", "", first_rows)
        monkeypatch.setattr(s2mpj, "read_definition", lambda _: first_rows)
    assert_agrees(name, SMALL.get(name, {}), monkeypatch)


def assert_fits_the_whole_spectrum(name):
    """Against the sum of squares written out here, on the data of S2MPJ's file."""

    def data(letters):
        found = re.findall(rf"v_\['{letters}\d+'\] = (\S+)", s2mpj.read_definition(name))
        return np.array(found, dtype=float)

    angles, counts, centres = data("X")[:4643, None], data("Y")[:4643], data("POS")[:33]

    def f(x):
        weights, widths, *fitted = x.reshape(33, -1).T
        offsets = angles - (fitted[0] if fitted else centres)
        return (((weights * widths / (offsets**2 + widths**2)).sum(1) / np.pi - counts) ** 2).sum()

    ours = bb.load_problem(name)
    x = near_start(ours, np.random.default_rng(0).uniform(size=ours.n))
    value, gradient = ours.fg(x)
    assert value == pytest.approx(f(x), rel=1e-10)
    complex_steps = np.array([f(x + 1e-30j * unit).imag / 1e-30 for unit in np.eye(ours.n)])
    assert error(gradient, complex_steps) <= 1e-10
    assert_second_derivatives_are_true(ours, x)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "params"),
    [
        # Large enough for segments along rows, columns and diagonals, and for a sparse band.
        ("ARGTRIGLS", {"N": 50}),
        ("CURLY20", {"N": 70}),
        ("CYCLOOCFLS", {"P": 60}),
        ("DIXMAANL", {"M": 50}),
        ("EIGENBLS", {"N": 13}),
        ("FMINSURF", {"P": 15}),
        ("NCB20", {"N": 70}),
        ("NONCVXU2", {"N": 200}),
        ("SPARSINE", {"N": 150}),
        ("YATP1LS", {"N": 14}),
        ("TORSION1", {"Q": 3, "C": 7.5}),
        # Large enough for elements to be written into their groups, and for x to be reordered.
        ("CHARDIS02", {"NP1": 20}),
        ("LINVERSE", {"N": 50}),
        ("POWELLBC", {"P": 30}),
        ("SCOND1LS", {"N": 50, "LN": 45}),
        # Its elements bring in variables that it never declared.
        ("EXPLIN", {"N": 5, "M": 8}),
    ],
)
def test_other_sizes_agree(name, params, monkeypatch):
    assert_agrees(name, params, monkeypatch)


def test_the_catalogue_holds_every_problem_without_general_constraints():
    texts = {name: s2mpj.read_definition(name) for name in s2mpj.modules()}
    free = {name for name, text in texts.items() if re.search(r"self\.m\s*=\s*0", text)}
    assert free == set(NAMES)
