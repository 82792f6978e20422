"""The study's result in plain words."""

from pipeline.report.measure_words import amount, checking
from pipeline.report.results import Results
from pipeline.report.sharing import size_of, unit_of
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.statistics.ranks import ALPHA, instances_needed
from pipeline.report.wording import counted, listed, p_is, points, seconds

#: The leader is dearer than the next variant if it took this many times as long, and this more.
_DEARER_RATIO, _DEARER_SECONDS = 1.5, 0.005


def verdict(results: Results) -> list[str]:
    """Sentences, of which the first can stand alone as a headline."""
    headline, *rest = _findings(results)
    measure, objective = results.measure, results.manifest.objective
    if results.names and not measure.checked:
        return [f"{headline} {checking(measure, objective)}", *rest]
    if results.names and objective.checked_by != "checker":
        rest.append(checking(measure, objective))
    return [headline, *rest]


def _findings(results: Results) -> list[str]:
    names, data_sets = results.names, results.data_sets
    if not names:
        return ["No run of the comparison has a result, so nothing can be concluded."]
    figure = f"{amount(results.measure, results.average[0])} on {size_of(data_sets)}"
    if len(names) == 1:
        alone = "With one variant there is nothing to compare it with."
        return [*_alone(results, figure), alone, *unit_of(data_sets)]
    if not any(pair.wins or pair.losses for pair in results.decision.pairs):
        return [
            f"{listed(names)} tie on every {data_sets.noun}, with an "
            f"{_average_of(results)} of {figure}.",
            "Which is better cannot be concluded. Harder instances or a smaller budget may tell "
            "them apart.",
            *unit_of(data_sets),
        ]
    sentences = [_headline(results, figure), *unit_of(data_sets)]
    if data_sets.count == 1:
        repeats = "seeds and instances it has: they" if data_sets.shared else "seeds it has: seeds"
        return [
            *sentences,
            f"One {data_sets.noun} cannot show that any difference is significant, however many "
            f"{repeats} are repeats, not more {data_sets.noun}s.",
        ]
    sentences += [*_significance(results), *_cost(results)]
    if len(results.manifest.seeds) == 1:
        sentences.append("With one seed, nothing can be said about the spread between runs.")
    return sentences


def reference_of(results: Results) -> str:
    """What counts as an RPD or RDI of 0."""
    words = results.measure.words
    known = sum(instance.best_known is not None for instance in results.instances)
    found = f"the best {words} that this study found"
    if results.names and results.own_reference.sum() == len(results.instances) - known:
        found = f"the best {words} that {results.names[0]} itself found"
    best_known = f"the best-known {words}"
    if results.measure.indexed:
        best_known += ", unless a run beat it"
    if 0 < known < len(results.instances):
        rest = len(results.instances) - known
        return f"{best_known} ({counted(known, 'instance')}) or else {found} ({rest:,})"
    return best_known if known else f"{found} on each instance"


def reference_note(results: Results) -> str:
    """For a caption."""
    if not results.measure.indexed:
        return f"The reference is {reference_of(results)}."
    return (
        f"An RDI of 0 is {reference_of(results)}, and 100 is the worst run of the comparison on "
        "that instance, so the index depends on the variants compared."
    )


def _alone(results: Results, figure: str) -> list[str]:
    """The verdict on a lone variant, whose deviation from its own runs would mean nothing."""
    name, own, measure = results.names[0], results.own_reference, results.measure
    if measure.indexed:
        digits = ".10g" if measure.is_real else f".{measure.decimals + 1}f"
        mean = f"{results.cells.value.mean():{digits}}"
        return [
            f"{name} has a mean {measure.words} of {mean} on {size_of(results.data_sets)}.",
            "Its RDI is measured against its own worst run, so it does not show how good it is. "
            "To see that, add a variant.",
        ]
    if not own.any():
        return [f"{name} has an {_average_of(results)} of {figure}."]
    several = (results.cells.runs[own] > 1).any()
    meaning = "shows only how far its seeds fall short of their best" if several else "is always 0"
    remedy = (
        "To see how good it is, add a variant, or give the instances a `best_known` "
        f"{measure.words}."
    )
    if own.all():
        return [
            f"{name} is its own reference on {size_of(results.data_sets)}, so its "
            f"{_average_of(results)} {meaning}.",
            remedy,
        ]
    others = amount(measure, results.cells.relative[~own].mean())
    return [
        f"{name} is its own reference on {own.sum():,} of {size_of(results.data_sets)}. On the "
        f"other {(~own).sum():,} its {_average_of(results)} is {others}.",
        f"Where it is its own reference, its RPD {meaning}. The tables include those instances.",
        remedy,
    ]


def _average_of(results: Results) -> str:
    """`ARPD` for the makespan, and else the like of `ARDI in tardiness`."""
    measure = results.measure
    usual = measure.of_the_makespan
    return measure.mean_name if usual else f"{measure.mean_name} in {measure.words}"


def _headline(results: Results, figure: str) -> str:
    names, lowest, average = results.names, results.average[0], _average_of(results)
    level = [name for name, each in zip(names, results.average, strict=True) if each == lowest]
    margin = ""
    if len(level) < len(names):
        lead = points(results.average[len(level)] - lowest)
        margin = f", {lead} points below that of {names[len(level)]}"
    if len(level) > 1:
        return f"{listed(level)} share the lowest {average}, {figure}{margin}."
    if all(pair.winner == 0 for pair in results.decision.pairs if pair.first == 0):
        return f"{names[0]} is best, with an {average} of {figure}{margin}."
    return f"No variant is clearly best. {names[0]} has the lowest {average}, {figure}{margin}."


def _significance(results: Results) -> list[str]:
    names, decision = results.names, results.decision
    if all(pair.winner is None for pair in decision.pairs):
        return [_nothing_significant(results)]
    own = [pair for pair in decision.pairs if pair.first == 0]
    unit = results.data_sets.noun
    clauses = []
    if level := [names[pair.second] for pair in own if pair.winner is None]:
        clauses.append(f"is not significantly different from {listed(level)}")
    if ahead := [names[pair.second] for pair in own if pair.winner == pair.second]:
        clauses.append(
            f"is significantly worse than {listed(ahead)} {unit} by {unit}: its low "
            f"{results.measure.mean_name} comes from large gains on few {unit}s"
        )
    evidence = "5% level"
    if beaten := [pair for pair in own if pair.winner == 0]:
        whom = listed([names[pair.second] for pair in beaten])
        if len(beaten) > 3:
            whom = f"the {'remaining' if clauses else 'other'} {len(beaten):,} variants"
        clauses.append(f"is significantly better than {whom}")
        evidence = p_is(max(pair.corrected for pair in beaten))
        evidence = evidence.replace("=", "≤") if len(beaten) > 1 else evidence
    clauses[-1] += f" ({_test(results)}, {evidence})"
    sentences = [f"{'It' if at else names[0]} {clause}." for at, clause in enumerate(clauses)]
    others = [pair for pair in decision.pairs if pair.first != 0]
    close = [f"{names[p.first]} and {names[p.second]}" for p in others if p.winner is None]
    among = "the others" if len(names) <= MOST_VARIANTS else f"the next {MOST_VARIANTS - 1}"
    if len(close) > 3:
        sentences.append(
            f"Among {among}, {len(close)} of {len(others)} pairs do not differ significantly."
        )
    elif close:
        sentences.append(
            f"There is no significant difference between {', or between '.join(close)}."
        )
    elif others:
        sentences.append(f"Among {among}, every difference is significant.")
    return sentences


def _cost(results: Results) -> list[str]:
    """Says so if the leader took much more time than the next variant."""
    first, second = results.seconds[:2]
    if not first > _DEARER_RATIO * second + _DEARER_SECONDS:
        return []
    return [
        f"The times are not equal: a run of {results.names[0]} took {seconds(first)} CPU seconds "
        f"on average, and one of {results.names[1]} {seconds(second)}."
    ]


def _nothing_significant(results: Results) -> str:
    decision, needed = results.decision, instances_needed(results.decision.family)
    count, unit = results.data_sets.count, results.data_sets.noun
    if count < needed:
        return (
            f"No difference is significant, and with {count} {unit}s none could be: "
            f"comparing {len(results.names):,} variants takes at least {needed} {unit}s."
        )
    if decision.friedman and decision.friedman.p >= ALPHA:
        return f"No difference is significant (Friedman test, {p_is(decision.friedman.p)})."
    least = p_is(min(pair.corrected for pair in decision.pairs))
    if decision.friedman is None:
        return f"The difference is not significant ({_test(results)}, {least})."
    return (
        f"The variants are not all alike (Friedman test, {p_is(decision.friedman.p)}), but no "
        f"single difference is significant ({_test(results)}, smallest {least})."
    )


def _test(results: Results) -> str:
    return "Wilcoxon test" if len(results.names) == 2 else "Wilcoxon tests with Holm's correction"
