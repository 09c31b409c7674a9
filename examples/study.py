"""From a solver to its figures and appendix. Run it as a script, or cell by cell in a notebook."""

# %% One run, in this process
import matplotlib.pyplot as plt
from mine import nonnegative_least_squares, solve
from rule import Cyclic

import boundbench as bb

run = bb.solve("TORSION1", Cyclic)
print(run.status, run.iterations, run.f_evals)

# %% The experiment
problems = ["TORSION[1-6]", "JNLBRNG?", "OBSTCL*", "MCCORMCK", "NONSCOMP", "PENTDI", "BDEXP"]
problems.append(nonnegative_least_squares())
solvers = {"Cyclic": Cyclic, "Mine": solve, "SPG": "spg", "A1-BB2": "a1-bb2"}
results = bb.benchmark(problems, solvers, out="results")
print(results)

# %% A figure of your own
labels = {"Mine": r"BB2 ($M = 10$)"}
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
results.plot_profile("nf+2ng", ax=left, labels=labels)
results.plot_convergence("TORSION1", ax=right, labels=labels)
figure.savefig("two_panels.png", dpi=150)

# %% A sweep over an option, and one over sizes
cycles = bb.benchmark("OBSTCL*", [Cyclic(cycle=cycle) for cycle in (1, 2, 4, 8)])
print(cycles.to_pandas().pivot(index="problem", columns="solver", values="iterations"))

sizes = bb.benchmark([f"TORSION1:Q={q}" for q in (10, 20, 40)], [Cyclic, "spg"])
print(sizes.to_pandas().pivot(index="n", columns="solver", values="f_evals"))

# %% Other tolerances and other starts
loose = results.at_tolerance(1e-3).to_pandas()
print(loose.groupby("solver").f_evals.median())

starts = bb.benchmark("OBSTCL*", [Cyclic, "spg"], vary="start", repeats=3)
print(starts.to_pandas().groupby("solver").f_evals.median())

# %% The figures, the report and the appendix
results.publish("figures", labels=labels, formats="pdf", title=False, size=(3.3, 3))
