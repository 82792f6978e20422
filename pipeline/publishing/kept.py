"""A study as the store has kept it. An archive is made from this alone, never from live files."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Any

from pipeline.publishing.paths import without_private_paths
from pipeline.store.inputs import read_inputs
from pipeline.store.manifest import InstanceEntry, VariantEntry
from pipeline.store.store import Store
from solvers.external.source import Source

#: In "cost (/home/me/script.py, line 3)".
_FOLDER_OF_ORIGIN = re.compile(r"(?<=\().*/(?=[^/]*, line \d+\)$)")


class KeptStudy:
    """The store shares instances and sources among studies, so their labels come from this one."""

    def __init__(self, store: Store, name: str) -> None:
        self.store, self.study = store, store.study(name)
        self.manifest = self.study.manifest
        self.inputs = read_inputs(self.study.folder, self.manifest.text)

    @cached_property
    def instances(self) -> list[InstanceEntry]:
        """Those of the tunings and the comparison, each once."""
        tunings = (variant.tuning for variant in self.manifest.variants if variant.tuning)
        entries = [*(each for t in tunings for each in t.instances), *self.manifest.instances]
        return list({entry.digest: entry for entry in entries}.values())

    def form(self, entry: InstanceEntry) -> dict[str, Any]:
        form = self.store.instance_form(entry.digest)
        labels = {key: getattr(entry, key) for key in ("name", "problem", "best_known", "factors")}
        if own := form.get("own code"):
            own["origin"] = _FOLDER_OF_ORIGIN.sub("", own["origin"])
        return {key: value for key, value in (form | labels).items() if value not in (None, {})}

    @cached_property
    def variants(self) -> dict[str, VariantEntry]:
        """By name in the study file, with the first of a grid. Only those that run anything."""
        variants = (each for each in reversed(self.manifest.variants) if each.code)
        return {each.family or each.name: each for each in variants}

    @cached_property
    def solvers(self) -> dict[str, Source]:
        """By the name of the variant."""
        variants = reversed(self.variants.items())
        return {name: replace(self._source(v.code), name=v.solver) for name, v in variants}

    @cached_property
    def own_code(self) -> dict[str, Source]:
        """The user's problem or objective, if the study has one, by its key."""
        if not (code := self.manifest.objective.code):
            return {}
        source = self._source(code)
        return {code: replace(source, name=":".join(source.target))}

    def _source(self, code: str) -> Source:
        return without_private_paths(Source.from_bytes(self.store.source(code)))
