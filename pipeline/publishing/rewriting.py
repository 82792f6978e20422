"""Puts a study's files into the archive, and makes its keys fit for use there.

There is one rule. A part of the study stays as it was written if, inside the archive, it gives
exactly what the study ran. Any other part is replaced by the store's copy of what it gave.
"""

import os
from collections.abc import Callable, Sequence
from contextlib import chdir, suppress
from typing import Any

from pipeline.publishing.copies import Copies
from pipeline.publishing.entries import matching, try_entry
from pipeline.publishing.folder import Folder
from pipeline.publishing.kept import KeptStudy
from pipeline.publishing.paths import leads_out, lies_inside
from pipeline.store.manifest import InstanceEntry
from pipeline.study.gathering import readers_in, table_of
from pipeline.study.programs import program_source
from pipeline.study.spec import VariantSpec
from solvers.errors import InputError
from solvers.external.finding import find_solver
from solvers.external.formulating import find_formulation
from solvers.external.source import Source
from solvers.external.storing import from_stored_form
from solvers.problems.formulation import Formulation

Keys = dict[str, Any]

_PATH_KEYS = ("solver", "command", "files", "directory")
#: A Source holds all that these say.
_SOURCE_KEYS = (*_PATH_KEYS, "input", "stdin", "output", "switches")


def fill_folder(folder: Folder, kept: KeptStudy, data: Keys) -> Keys:
    """Returns the keys of the archive's study file."""
    rewriter = _Rewriter(folder, kept, data)
    with chdir(folder.path):  # a user's reader may open files by itself
        # A pattern may take in the copies that a pass adds, so go on until nothing changes.
        earlier, now = data, rewriter.study()
        while now != earlier:
            earlier, now = now, rewriter.study()
    folder.keep_only(rewriter.used | rewriter.copies.used)
    return now


class _Rewriter:
    def __init__(self, folder: Folder, kept: KeptStudy, data: Keys) -> None:
        self.folder, self.base, self.kept, self.data = folder, folder.path, kept, data
        self.copies = Copies(kept, folder)
        self.formulation = Formulation()
        #: The user's files that the keys need.
        self.used: set[str] = set()
        self.own_files = {f for each in kept.own_code.values() for f in self.lay_out(each, ".")}
        self.solver_files = {
            name: self.lay_out(kept.solvers[name], _mapping(given).get("directory") or ".")
            for name, given in data["variants"].items()
            if name in kept.solvers
        }
        for path, content in kept.inputs.files.items():
            if not leads_out(path):
                folder.add(path, content)

    def lay_out(self, source: Source, directory: str) -> set[str]:
        """Put its files at their paths, if those are in the folder, and return the paths."""
        if leads_out(directory) or not lies_inside(source):
            return set()
        directory = directory.replace("\\", "/")
        folders = [directory, *(f"{directory}/{each}" for each in source.conventions.folders)]
        files = {f"{directory}/{file.path}": file for file in source.bundle.files}
        for name in folders:
            self.folder.add_folder(name)
        for name, file in files.items():
            self.folder.add(name, file.content, file.executable)
        return {*folders, *files}

    def study(self) -> Keys:
        self.used, self.copies.used = set(self.own_files), set()
        data = dict(self.data)
        if not self.find_formulation():  # the copies of the instances bring both along
            data = {
                key: value for key, value in data.items() if key not in ("problem", "objective")
            }
        data["instances"] = self.instances(data["instances"], self.kept.manifest.instances)
        data["variants"] = {name: self.variant(name, v) for name, v in data["variants"].items()}
        return data

    def find_formulation(self) -> bool:
        """Whether `problem` and `objective` stand for those of the study."""
        asked, kept = [self.data.get("problem"), self.data.get("objective")], self.kept
        self.formulation = Formulation()
        if leads_out(asked) or not all(map(lies_inside, kept.own_code.values())):
            return False
        first = from_stored_form(kept.form(kept.manifest.instances[0]), kept.store.source)
        with suppress(InputError):
            found = find_formulation(asked[0], asked[1], self.base)
            if found.apply(first) is first:
                self.formulation = found
                return True
        return False

    def instances(
        self, given: Any, wanted: Sequence[InstanceEntry], per: Sequence[str] = ()
    ) -> Any:
        entries = given if isinstance(given, list) else [given]
        tried = [try_entry(entry, self.base, self.formulation) for entry in entries]
        chosen = matching(tried, wanted, per, self.copies.instances)
        for each in chosen:
            self.used.update(os.path.relpath(path, self.base) for path in each.read)
            for reader in readers_in(each.entry):
                self.used.update(self.kept.inputs.named.get(reader, []))
        return given if chosen is tried else [each.entry for each in chosen]

    def variant(self, name: str, given: Any) -> Any:
        keys = _mapping(given)
        if table := table_of(keys):
            path = self.named(table, lambda moved: moved)
            longer = isinstance(keys["results"], dict)
            if path != table:
                keys["results"] = keys["results"] | {"path": path} if longer else path
        if entry := self.kept.variants.get(name):
            if self.gives(keys, source := self.kept.solvers[name]):
                self.used |= self.solver_files[name]
            else:
                others = {key: value for key, value in keys.items() if key not in _SOURCE_KEYS}
                keys = {"solver": self.copies.solver(source), **others}
            if name in self.kept.inputs.winners:
                keys["params_from"] = self.copies.winner(name)
            if entry.tuning:
                keys["tune"] = self.tune(keys["tune"], entry.tuning.instances, entry.tuning.per)
        return given if keys == _mapping(given) else keys

    def tune(self, given: Keys, wanted: Sequence[InstanceEntry], per: Sequence[str]) -> Keys:
        keys = given | {"instances": self.instances(given["instances"], wanted, per)}
        if sampler := keys.get("sampler"):
            keys["sampler"] = self.named(sampler, lambda to: f"{to}:{sampler.rpartition(':')[2]}")
        return keys

    def named(self, name: str, renamed: Callable[[str], str]) -> str:
        """What to call a table or a sampler. No run's id holds its path, so it can be moved."""
        if leads_out(name) and self.kept.inputs.named.get(name):
            return renamed(self.copies.moved(name))
        self.used.update(self.kept.inputs.named.get(name, []))
        return name

    def gives(self, keys: Keys, source: Source) -> bool:
        """Whether a variant's keys stand for this source."""
        if source.built_in:
            return True
        if not lies_inside(source) or leads_out([keys.get(key) for key in _PATH_KEYS]):
            return False
        with suppress(ValueError):  # ours, or pydantic's for what only Python data can say
            spec = VariantSpec.model_validate(keys | {"params_from": None})
            if spec.command:
                found = program_source(spec, self.base)
            elif str(spec.solver).rpartition(":")[0].endswith(".py"):
                found = find_solver(spec.solver, base=self.base, files=spec.files)
            else:
                return False
            return (found.name, found.fingerprint) == (source.name, source.fingerprint)
        return False


def _mapping(variant: Any) -> Keys:
    return dict(variant) if isinstance(variant, dict) else {"solver": variant}
