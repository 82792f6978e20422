"""Refuses a `report` section that names what the study lacks. Each message names its key."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from pipeline.report.factors import factor_names, group, level_of
from pipeline.report.settings import ReportSettings
from pipeline.store.manifest import InstanceEntry
from solvers.errors import InputError, suggest


def check_factors(
    settings: ReportSettings, instances: Sequence[InstanceEntry], grid_names: Collection[str]
) -> None:
    known = factor_names(instances)
    named = [("classes", name, known) for name in settings.classes or []]
    named += [("factors", name, [*known, *grid_names]) for name in settings.factors or []]
    named += [("levels", name, known) for name in settings.levels]
    levels = [(f"levels.{f}", f, each) for f, some in settings.levels.items() for each in some]
    if plot := settings.sensitivity:
        named.append(("sensitivity.factor", plot.factor, known))
        named += [("sensitivity.lines", plot.lines, known)] if plot.lines else []
        levels += [("sensitivity.reference", plot.factor, plot.level)] if plot.level else []
    for key, name, options in named:
        if name not in options:
            raise InputError(
                f"{key}: the instances have no factor {name!r}. {suggest(name, options)}"
            )
    if plot and plot.lines == plot.factor:
        raise InputError(f"sensitivity.lines: name another factor than {plot.factor!r}, or none.")
    for key, factor, level in levels:
        if level not in (present := group([level_of(each, factor) for each in instances]).levels):
            raise InputError(
                f"{key}: no instance has {factor} {level!r}. "
                f"Choose from: {', '.join(present[:30])}."
            )


def check_names(
    settings: ReportSettings, families: Mapping[str, str | None], factors: Collection[str]
) -> None:
    """`families` has each variant's name, with that of its grid if it is part of one."""
    variants = [*families, *dict.fromkeys(filter(None, families.values()))]
    for name in (each for each in settings.order if each not in variants):
        raise InputError(f"order: there is no variant {name!r}. {suggest(name, variants)}")
    for name in (each for each in settings.labels if each not in [*variants, *factors]):
        hint = suggest(name, [*variants, *sorted(factors)])
        raise InputError(f"labels: there is no variant or factor {name!r}. {hint}")
    for labels in (
        [settings.label(name, family) for name, family in families.items()],
        [settings.label(name) for name in factors],
    ):
        label, count = Counter(labels).most_common(1)[0]
        if count > 1:
            raise InputError(f"labels: {count} variants or factors would be called {label!r}.")
