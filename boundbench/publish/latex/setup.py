"""`setup.tex`: a paragraph on how a study was run. It says only what the inputs record."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from boundbench.metrics import CPU_TIME, RETURNED_PASSES
from boundbench.publish.contents import Contents
from boundbench.publish.latex.text import escape, lines, needs, typeset
from boundbench.publish.setting import MACHINE, environments_used, solver_setups
from boundbench.run import Origin, Run, by_origin
from boundbench.stopping import Rules
from boundbench.support.text import count, format_count, listing
from boundbench.table import RunTable
from boundbench.variation import FLOAT32, NOISE, START

Groups = Mapping[Origin, list[Run]]

_SOURCES = {"builtin": "as built into boundbench", "pycutest": "in Fortran, through PyCUTEst"}
_NAMES = {"numpy": "NumPy", "scipy": "SciPy", "numba": "Numba", "Octave": "GNU Octave"}
# A long name may break after a sign.
_SIGN = re.compile(r"(?<=[/:,=])(?=\S)")


def setup_paragraph(found: Contents) -> str:
    table = found.study.table
    groups = by_origin(table.all_runs())
    sentences = [
        *_problems(found, groups),
        *_solvers(found),
        *_unrecorded(found, groups),
        *_test(found, groups),
        *_repeats(table),
        *_machines(table),
        *_times(table, groups),
    ]
    opening = r"\begingroup\tolerance=9999 \emergencystretch=6em"
    return lines(needs(found.styles), opening, *sentences, r"\par\endgroup")


def _problems(found: Contents, groups: Groups) -> Iterator[str]:
    table, sizes = found.study.table, ""
    if table.sizes is not None and not np.isnan(table.sizes).any():
        least, most = table.sizes.min(), table.sizes.max()
        sizes = (
            f", with {f'{format_count(least)} to ' * int(least < most)}{count(most, 'variable')}"
        )
    verb = "compared" if len(table.solvers) > 1 else "ran"
    solvers, problems = count(len(table.solvers), "solver"), count(len(table.problems), "problem")
    yield f"We {verb} {solvers} on {problems}{sizes}."
    for source, how in _SOURCES.items():
        cutest = {
            name
            for setup in (origin.setup for origin in groups)
            if setup and setup.source == source
            for name in table.problems
            if setup.problems.get(name) == name
        }
        if len(cutest) == len(table.problems):
            yield f"{'They are' if len(cutest) > 1 else 'It is'} from CUTEst, {how}."
        elif cutest:
            yield f"We took {len(cutest):,} of them from CUTEst, {how}."
    if found.options.same_minimum is not None and (gone := found.different_minima.problems):
        yield (
            f"That leaves out {count(len(gone), 'problem')} on which the solved runs differ in $f$ "
            rf"by more than ${_power(found.minimum_tol)}$, relative to $\max(1, |f|)$."
        )
    if dropped := found.study.dropped:
        yield f"The profiles leave out {count(len(dropped), 'problem')} that no solver solved."


def _solvers(found: Contents) -> Iterator[str]:
    table, named = found.study.table, []
    setups = solver_setups(table)
    for solver in table.solvers:
        options = setups[solver].options if solver in setups else {}
        listed = ", ".join(_option(key, value) for key, value in options.items())
        named.append(_name(found, solver) + f" ({listed})" * bool(listed))
    yield f"The solver{'s were' if len(named) > 1 else ' was'} {_all(named)}."


def _unrecorded(found: Contents, groups: Groups) -> Iterator[str]:
    """Of another tool's table, nothing is known but what it holds."""
    unknown = {origin: runs for origin, runs in groups.items() if origin.rules is None}
    if not unknown:
        return
    files = _all(list(dict.fromkeys(_breakable(Path(each.name).name) for each in unknown)))
    if len(unknown) == len(groups):
        yield "% The input does not record the stopping test, the limits or the machine: add them."
        yield f"The results were read from {files}."
    else:
        solvers = dict.fromkeys(run.solver for runs in unknown.values() for run in runs)
        names = _all([_name(found, solver) for solver in solvers])
        yield f"Results of {names} were read from {files}; what follows holds for the other runs."


def _test(found: Contents, groups: Groups) -> Iterator[str]:
    table, value_tol = found.study.table, found.options.value_tol
    if rules := table.rules:
        # Runs that are judged at another tolerance were still made at their own.
        made = sorted({(origin.made_under or rules).tol for origin in groups if origin.rules})
        test = rf"$\|P(x - \nabla f(x)) - x\|_\infty \le {_power(rules.tol)}$"
        yield (
            f"The stopping test was {test} at a feasible $x$ with finite $f$, where $P$ is the "
            "projection onto the bounds; boundbench checked it, and counted the evaluations."
        )
        if made != [rules.tol]:
            tolerances = _all([f"${_power(tol)}$" for tol in made], "or")
            yield (
                f"The runs were made at the tolerance {tolerances}, and each is counted up to its "
                "first point that passed this test."
            )
        if rules.referee_stops:
            yield "Each run was stopped at the first evaluated point that passed its test."
        yield _limits(rules)
    if value_tol is not None:
        yield (
            r"A run counts as solved, by Mor\'e and Wild's test, at its first feasible point with "
            rf"$f \le f_L + {_power(value_tol)}\,(f(x_0) - f_L)$, where $f_L$ is "
            f"{found.options.least_value('solvers')}."
        )
    elif RETURNED_PASSES in table.figures:
        yield r"The runs were judged by Mor\'e and Wild's test on $f$."


def _limits(rules: Rules) -> str:
    return (
        f"A run was allowed {count(rules.max_iterations, 'iteration')}, "
        f"{count(rules.max_evaluations, 'evaluation')} of $f$ and as many of each derivative, "
        f"and {rules.time_limit:g}~s of wall time."
    )


def _repeats(table: RunTable) -> Iterator[str]:
    kind, size = table.variation.kind, _power(table.variation.size or 1)
    if table.repeats > 1:
        most = "up to " * bool(table.reused.any())
        yield f"Each solver was run {most}{table.repeats:,} times on each problem."
    if kind == START:
        yield (
            rf"Each component of the standard start $x_0$ was moved by up to ${size}\,"
            r"\max(1, |x_{0,i}|)$, uniformly at random and alike for all solvers, and the result "
            "was projected onto the bounds."
        )
    elif kind == NOISE:
        yield (
            rf"The solvers got $f$ and $\nabla f$ with normal noise of standard deviation ${size}$ "
            r"relative to $\max(1, |f|)$ and $\max(1, \|\nabla f\|_\infty)$, and were judged on "
            "the exact values."
        )
    elif kind == FLOAT32:
        yield (
            r"The solvers got $f$ and $\nabla f$ in single precision, and were judged on the exact "
            "values."
        )
    elif table.repeats > 1 and table.rules:
        yield (
            "In repeat $k$, counted from 0, $f$ and its derivatives were multiplied by "
            r"$1 + k \cdot 2^{-44}$, which changes the rounding errors."
        )


def _machines(table: RunTable) -> Iterator[str]:
    for index, each in enumerate(environments := environments_used(table)):
        cores = each.get("cores", "")
        parts = each.get("CPU"), cores and f"{cores} usable core{'s' * (cores != '1')}"
        hardware = ", ".join(filter(None, (*parts, each.get("memory"), each.get("system"))))
        versions = [
            f"{escape(_NAMES.get(name, name))}~{escape(version)}".removesuffix("~")
            for name, version in each.items()
            if name not in MACHINE
        ]
        which = "The" if len(environments) == 1 else "Other" if index else "Some"
        machine = f" on a machine with {escape(hardware)}," * bool(hardware)
        yield f"{which} runs were made{machine}{f' using {_all(versions)}' * bool(versions)}."


def _times(table: RunTable, groups: Groups) -> Iterator[str]:
    ours = {origin: runs for origin, runs in groups.items() if origin.rules}
    if not ours or CPU_TIME.column not in table.figures:
        return
    setups = [origin.setup for origin in ours if origin.setup]
    if len(setups) < len(ours):
        yield "Times are CPU times."
        return
    yield (
        "Times are CPU times of the solve alone, without loading or compiling the problem, and "
        "with BLAS and OpenMP held to one thread."
    )
    runs = [run for each in ours.values() for run in each]
    short = sum(run.cpu_uncertainty is not None for run in runs)
    if not short:
        yield "Each run was timed once."
        return
    which = "The runs" if short == len(runs) else f"Of the {len(runs):,} runs, {short:,} short ones"
    rest = "; the others were timed once" * (short < len(runs))
    if len(table.solvers) == 1 or len(ours) > 1 or setups[0].is_timed_apart:
        apart = ", though not all beside one another" * (len(table.solvers) > 1)
        yield f"{which} were timed in several rounds{apart}{rest}."
    else:
        yield (
            f"{which} were timed in several rounds, in which the solvers took turns on a problem, "
            f"and their ratios were estimated by median polish{rest}."
        )
    if (
        any(origin.made_under != origin.rules for origin in ours)
        or RETURNED_PASSES in table.figures
    ):
        yield "The time to the point that passed was read from the run's history."


def _name(found: Contents, solver: str) -> str:
    label = found.styles[solver].label
    return typeset(label) if label.has_math else _breakable(label.plain)


def _option(key: str, value: str) -> str:
    """A hyphen at the end of a line would read as part of the name."""
    return rf"\mbox{{{escape(key)}}}={_breakable(value)}"


def _breakable(text: str) -> str:
    return r"\allowbreak{}".join(map(escape, _SIGN.split(text)))


def _all(names: Sequence[str], last: str = "and") -> str:
    return listing(names, last, most=len(names))


def _power(value: float) -> str:
    """As mathematics: 10^{-6} for 1e-06."""
    if 0.01 <= value < 1e4:
        return f"{value:.12g}"
    digits, _, exponent = f"{value:.11e}".partition("e")
    digits = digits.rstrip("0").rstrip(".")
    return rf"{digits} \cdot " * (digits != "1") + f"10^{{{int(exponent)}}}"
