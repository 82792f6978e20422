"""Keeps tunings off the processing times of the test instances.

Planning refuses a tuning instance that equals a test instance. One that only shares its times is
judged here, where the store is known: release 0.1.0 accepted those, and its studies must still run.
"""

from collections.abc import Collection
from contextlib import suppress

from pipeline.store.data_sets import with_data_sets
from pipeline.store.store import Store, StoredStudy
from pipeline.study.plan import Note, Plan
from pipeline.study.resume import earlier_manifest
from solvers.errors import InputError


def excused_overlap(store: Store | None, name: str) -> list[str]:
    """The data sets that this study may both tune and test on, since it was stored that way."""
    if store is None:
        return []
    try:
        study = store.study(name)
    except InputError:  # a new study
        return []
    earlier = earlier_manifest(study)
    if earlier is None:
        return sorted(
            _data_sets_run(store, study, "tune") & _data_sets_run(store, study, "compare")
        )
    if all(each.data_set for each in earlier.instances):
        return earlier.excused_overlap
    if not any(variant.tuning for variant in earlier.variants):
        return []
    earlier = with_data_sets(earlier, store)
    tuned = {each.unit for v in earlier.variants if v.tuning for each in v.tuning.instances}
    if "\n# Run with --only " in earlier.text:  # it lists only some of the test instances
        return sorted(tuned)
    return sorted(tuned & {each.unit for each in earlier.instances})


def check_overlap(plan: Plan, excused: Collection[str], note: Note) -> None:
    tunings = {each.family or each.name: each.tuning for each in plan.variants if each.tuning}
    tested = {each.data_set: each.name for each in reversed(plan.instances)} if tunings else {}
    for name, tuning in tunings.items():
        shared = [each for each in tuning.instances if each.data_set in tested]
        if tuning.spec.allow_overlap or not shared:
            continue
        new = [each for each in shared if each.data_set not in excused]
        example = (new or shared)[0]
        found = (
            f"{plan.spec.name}, variants.{name}.tune.instances: the processing times of "
            f"{len(shared):,} of the tuning instances are also those of test instances: "
            f"{example.name} shares them with {tested[example.data_set]}."
        )
        if new:
            raise InputError(
                f"{found} That would flatter the tuned variant. Tune on others, such as generated "
                "ones with another `seed`, or set `allow_overlap: true`."
            )
        note(
            f"warning: {found} That flatters the tuned variant. The study runs only because it is "
            "already stored."
        )


def _data_sets_run(store: Store, study: StoredStudy, phase: str) -> set[str]:
    """Without a manifest, the runs still tell what a study used."""
    rows = study.query("SELECT DISTINCT instance_digest FROM runs WHERE phase = ?", [phase])
    found = set()
    for digest in rows["instance_digest"].to_pylist():
        with suppress(InputError):
            found.add(store.instance(digest).data_set)
    return found
