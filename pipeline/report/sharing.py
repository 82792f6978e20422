"""What the report says of instances that have processing times in common."""

from collections import defaultdict

from pipeline.report.results import Results
from pipeline.report.statistics.data_sets import DataSets
from pipeline.report.wording import counted, listed
from pipeline.store.manifest import Manifest, TuningEntry

#: The generators record these factors. Instances of one `replicate` come from the same draws.
_GENERATED = {"replicate", "seed", "times"}


def size_of(data_sets: DataSets, noun: str = "instance") -> str:
    """`10 instances`, or `320 instances, which are 10 data sets`."""
    instances = counted(data_sets.instances, noun)
    if not data_sets.shared:
        return instances
    return f"{instances}, which are {counted(data_sets.count, 'data set')}"


def unit_of(data_sets: DataSets) -> list[str]:
    """For the verdict."""
    if not data_sets.shared:
        return []
    return [
        "Instances that share their processing times are one data set, and count once in every "
        "test and interval."
    ]


def balance_note(results: Results) -> str:
    """For the caption of whatever shows `results.balanced`."""
    if results.data_sets.even:
        return ""
    name = results.balanced_name
    return f" The {name} weighs each data set the same, however many instances it has."


def tuned_on_test_times(manifest: Manifest, tuning: TuningEntry) -> list[str]:
    """The tuning instances that share the times of a test instance, but are not one."""
    tested = {each.unit for each in manifest.instances}
    same = set(tuning.overlap)
    return [each.name for each in tuning.instances if each.unit in tested and each.name not in same]


def leaks(manifest: Manifest) -> list[str]:
    return [
        f"{variant.name} was tuned on {counted(len(names), 'instance')} with the processing times "
        f"of a test instance ({listed(names)}), which flatters it."
        for variant in manifest.variants
        if variant.tuning and (names := tuned_on_test_times(manifest, variant.tuning))
    ]


def doubts(results: Results) -> list[str]:
    """Where instances that count apart may not be independent."""
    said = []
    if lost := [each.name for each in results.instances if not each.known_data_set]:
        said.append(
            f"The store has lost the numbers of {counted(len(lost), 'instance')} ({listed(lost)}). "
            "Each counts as a data set of its own, so p-values may be too small. Run the study "
            "again to restore them."
        )
    kin: dict[object, dict[str, str]] = defaultdict(dict)
    for each in results.instances:
        if each.known_data_set and each.factors.keys() >= _GENERATED:
            draws = each.factors["replicate"], "steps" in each.factors  # job shops draw apart
            kin[draws].setdefault(each.unit, each.name)
    if alike := next((names for names in kin.values() if len(names) > 1), None):
        said.append(
            "Some instances differ in their processing times but were generated from the same "
            f"random numbers, such as {listed([*alike.values()][:2])}. They count apart, so "
            "p-values may be too small. Generate each kind with a `seed` of its own."
        )
    return said
