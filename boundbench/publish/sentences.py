"""A study's results in plain sentences. `name` says what to call a solver."""

from collections import Counter
from collections.abc import Callable, Sequence

from boundbench.analysis.claims import (
    CONTRADICTED,
    INCONCLUSIVE,
    SUPPORTED,
    Verdict,
)
from boundbench.analysis.statistics import LEAST_FAMILIES, per_repeat
from boundbench.analysis.study import Comparison, Costs, Study
from boundbench.analysis.work import equates_hessians_and_products
from boundbench.metrics import EVALUATIONS
from boundbench.paper import BASELINES, VARIANTS
from boundbench.publish.summary_tables import INTERVAL, interval
from boundbench.support.text import count, factor, format_count, listing

Namer = Callable[[str], str]


def named(solvers: Sequence[str], name: Namer, most: int = 4) -> str:
    return listing([name(solver) for solver in solvers], most=most)


def who_solved(study: Study, name: Namer = str) -> str:
    solved, total = study.solved, count(study.problem_count, "problem")
    most = max(solved.values())
    leaders = [solver for solver, number in solved.items() if number == most]
    if not most:
        return "No solver solved any problem."
    repeats = study.table.repeats
    share = f"{format_count(most)} of {total}" + f", on average over {repeats} repeats" * (
        repeats > 1
    )
    if len(leaders) == len(solved):
        return f"{'Each solver' if len(solved) > 1 else name(leaders[0])} solved {share}."
    return f"{named(leaders, name)} solved the most: {share}."


def missed_work(costs: Costs, name: Namer = str) -> list[str]:
    missed = named(costs.shown_unmeasured, name)
    said = f"Counting {costs.metric.title} misses the work of {missed}, so it ranks no solver."
    return [said] * bool(missed)


def who_won(study: Study, comparison: Comparison, name: Namer = str) -> str:
    if not comparison.is_ranked:
        return "".join(missed_work(comparison, name)) or "There is nothing to compare."
    wins = comparison.wins
    most = max(wins.values())
    tied = [solver for solver in comparison.ranking if wins[solver] == most]
    verb = "were each cheapest" if len(tied) > 1 else "was cheapest"
    if any(
        set(tied) & set(each.unmeasured) for each in study.comparisons if each.metric == EVALUATIONS
    ):
        verb = "each won" if len(tied) > 1 else "won"
    if study.tie:
        verb = f"{'were each' if len(tied) > 1 else 'was'} within {percent(study.tie)} of the least"
    problems = count(len(comparison.problems), "problem")
    opening = f"{named(tied, name)} {verb} on {format_count(most)} of {problems}"
    if users := [solver for solver in tied if solver in comparison.second_order]:
        whose = "it" if len(tied) == 1 else named(users, name)
        opening += (
            f", but {whose} also took Hessians or Hessian products, which this cost leaves out"
        )
    if rivals := _could_win_as_often(comparison, tied):
        opening += f", but the timing cannot rule out that {named(rivals, name)} won as often"
    return f"{opening}."


def _could_win_as_often(comparison: Comparison, leaders: list[str]) -> list[str]:
    if not (timing := comparison.timing):
        return []
    ranges = {
        solver: timing.range_of_wins(column, comparison.profile.tie)
        for column, solver in enumerate(comparison.solvers)
    }
    fewest = max(1, *(ranges[solver][0] for solver in leaders))
    return [solver for solver in ranges if solver not in leaders and ranges[solver][1] >= fewest]


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def tie_rule(tie: float) -> list[str]:
    return [f"A cost within {percent(tie)} of the least is a win too."] * bool(tie)


def close_wins(study: Study) -> list[str]:
    """How many wins in CPU time are closer than the timing can tell, if the runs say."""
    return [
        f"On {format_count(per_repeat(each.timing.close_wins(), each.repeats))} of "
        f"{count(len(each.problems), 'problem')}, the win in CPU time is closer than the timing "
        "can tell."
        for each in study.comparisons
        if each.timing and any(each.wins.values())
    ]


def who_was_cheapest(study: Study, comparison: Comparison, name: Namer = str) -> str:
    """Who won most often, and whether its lead over the runner-up and the rest stands up."""
    opening = who_won(study, comparison, name)
    return f"{opening} {_lead(study, comparison, name)}" if comparison.is_ranked else opening


def how_users_did(study: Study, name: Namer = str) -> list[str]:
    """A sentence for each of the user's solvers, which need not be among the best."""
    sentences, lead = [], study.lead
    for solver, rival in study.users_pairs:
        solved = f"{format_count(study.solved[solver])} of {count(study.problem_count, 'problem')}"
        sentence = f"{name(solver)} solved {solved}"
        estimate = lead.pairs[solver, rival].estimate
        if estimate.problems and lead.is_ranked:
            others = sum(each not in study.table.users_solvers for each in lead.solvers)
            sentence += (
                f". In {lead.metric.title} it cost {factor(estimate.ratio)} times as much as"
                f" {name(rival)}{', the best of the others' * (others > 1)}, on the"
                f" {estimate.problems:,} that both solved"
            )
            if estimate.families >= LEAST_FAMILIES:
                sentence += f" ({INTERVAL} {interval(estimate)})"
        sentences.append(f"{sentence}.")
    return sentences


def _lead(study: Study, comparison: Comparison, name: Namer) -> str:
    leader, *others = comparison.ranking
    estimates = {other: comparison.pairs[leader, other].estimate for other in others}
    rival, wins = others[0], comparison.wins
    estimate = estimates[rival]
    runner_up = name(rival) + ", the runner-up" * (len(others) > 1 and wins[rival] < wins[leader])
    if not estimate.problems:
        return (
            f"No problem was solved by both {name(leader)} and {runner_up}, so there is no ratio."
        )
    ratio = (
        f"On the {count(estimate.problems, 'problem')} that both solved, {name(leader)} cost "
        f"{factor(estimate.ratio)} times as much as {runner_up}"
    )
    if estimate.families < LEAST_FAMILIES:
        families = count(estimate.families, "family", "families")
        return f"{ratio}: too few to judge. With {families} of problems, no interval can be given."
    place, timing = comparison.solvers.index, comparison.timing
    judged = [each for each in others if estimates[each].families >= LEAST_FAMILIES]
    blurred = [each for each in judged if timing and timing.hides_ratio(place(leader), place(each))]
    close = [each for each in judged if each in blurred or estimates[each].high >= 1]
    few = [each for each in others if each not in judged and study.solved[each]]
    solved_more = [each for each in others if study.solved[each] > study.solved[leader]]
    if equates_hessians_and_products(study.table, comparison.metric):
        verdict = "but a whole Hessian counts here as no more than one product"
    elif estimate.low <= 1 <= estimate.high:
        verdict = "not a clear lead"
    elif rival in blurred:
        verdict = "closer than the timing can tell"
    elif estimate.low > 1:
        verdict = f"on average, {name(rival)} costs less"
    elif close:
        verdict = f"ahead of it, but not clearly of {named(close, name)} where both succeed"
    elif solved_more:
        verdict = f"a clear lead there, but {named(solved_more, name)} solved more"
    else:
        verdict = "a clear lead over it" if few else "a clear lead"
    rest = (
        f" {name(leader)} shares too few solved problems with {named(few, name)} for an interval."
    )
    return f"{ratio} ({INTERVAL} {interval(estimate)}): {verdict}.{rest if few else ''}"


def claims_in_brief(verdicts: list[Verdict]) -> list[str]:
    """The counts of the verdicts against SPG: as printed, and then under each other reading."""
    counts: dict[str, Counter[str]] = {}
    for verdict in verdicts:
        if verdict.baseline == BASELINES[0]:
            options = "" if verdict.variant in VARIANTS else verdict.variant.partition(":")[2]
            counts.setdefault(options, Counter())[verdict.outcome] += 1
    sentences = []
    for options, outcomes in sorted(counts.items()):
        found = [
            f"{outcomes[each]} {each}" for each in (CONTRADICTED, INCONCLUSIVE) if outcomes[each]
        ]
        reading = f"With {options}" if options else "With Algorithm 1 as printed"
        meaning = " (‖g‖ over the free variables only)" * (options == "norms=free")
        sentences.append(
            f"{reading}{meaning}, {outcomes[SUPPORTED]} of the {outcomes.total()} claims "
            f"against SPG {'is' if outcomes[SUPPORTED] == 1 else 'are'} supported"
            f"{f' ({listing(found)})' if found else ''}."
        )
    return sentences


TWO_READINGS = (
    "The verdict turns on how the paper's ‖g‖ is read. As printed, it includes the variables at "
    "their bounds, but the paper's own test ‖g‖ > ε makes sense only if those are left out. We "
    "cannot know which the authors ran."
)


def other_reading(norms: str) -> tuple[str, str]:
    """The words that introduce the other reading's command, and that command."""
    if norms == "full":
        return "For the study that leaves them out, run", "boundbench reproduce --norms free"
    return "For the study as printed, run", "boundbench reproduce --norms full"


def options_explained(solvers: Sequence[str]) -> list[str]:
    """What the options of the sensitivity study mean, as far as `solvers` have them."""
    parts = [solver.partition(":") for solver in solvers]
    settings = {(name, each) for name, _, options in parts for each in options.split(",")}
    sentences = []
    if any((variant, "norms=free") in settings for variant in VARIANTS):
        sentences.append(
            "norms=free takes the norms of the gradient in A1's steps over the variables that are "
            "free to move. As printed, they include the components at active bounds, which do not "
            "vanish at a solution."
        )
    if ("spg", "memory=100") in settings:
        sentences.append(
            "memory=100 lets SPG's line search look back on 100 values of f, as its authors' "
            "Fortran code does. The default, 10, is that of their MATLAB code."
        )
    return sentences


def means_caption(study: Study) -> str:
    shifts = [f"{_amount(one.shift, one)} for {one.metric.title}" for one in study.comparisons]
    sizes = [f"{one.problems_in_means:,}" for one in study.comparisons]
    problems = (
        listing(sizes) + " problems"
        if len(set(sizes)) > 1
        else count(study.lead.problems_in_means, "problem")
    )
    save = "" if all(study.solved.values()) else ", leaving aside those that solved none"
    return (
        f"Shifted geometric means of the costs, on the {problems} that all the solvers compared "
        f"solved{save}. The shift is {listing(shifts)}."
    )


def floors(study: Study) -> str:
    each = [
        f"{_amount(one.profile.floor, one)} for {one.metric.title}" for one in study.comparisons
    ]
    return f"So that a zero has a ratio, costs are raised to a floor: {listing(each)}."


def _amount(value: float, comparison: Comparison) -> str:
    return f"{value:.3g} {comparison.metric.unit}".rstrip()
