"""Finds the data sets of a study's instances, where its manifest does not record them."""

from contextlib import suppress
from dataclasses import replace

from pipeline.store.manifest import InstanceEntry, Manifest, VariantEntry
from pipeline.store.store import Store
from solvers.errors import InputError


def with_data_sets(manifest: Manifest, store: Store) -> Manifest:
    """A copy, so that a read-only store will do. An instance that the store lost stays unknown."""
    found: dict[str, str] = {}

    def entry(given: InstanceEntry) -> InstanceEntry:
        if given.known_data_set:
            return given
        if given.digest not in found:
            found[given.digest] = ""
            with suppress(InputError):
                found[given.digest] = store.instance(given.digest).data_set
        return replace(given, data_set=found[given.digest])

    def variant(given: VariantEntry) -> VariantEntry:
        if given.tuning is None:
            return given
        tuning = given.tuning.model_copy(
            update={"instances": [*map(entry, given.tuning.instances)]}
        )
        return given.model_copy(update={"tuning": tuning})

    instances, variants = [*map(entry, manifest.instances)], [*map(variant, manifest.variants)]
    return manifest.model_copy(update={"instances": instances, "variants": variants})
