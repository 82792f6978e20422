"""`params_from`: a variant takes the winner of a tuning, in its own study or in a stored one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.store.data_sets import with_data_sets
from pipeline.store.store import Store
from pipeline.study.classes import Winners
from pipeline.study.spec import WinnerName
from solvers.engine.solver import Solver
from solvers.errors import InputError, suggest
from tuning.protocol import Tuned


@dataclass(frozen=True)
class Loan:
    name: WinnerName
    per: Sequence[str]
    #: By class, the tuning that gives its parameters.
    tunings: Mapping[str, str]
    #: The data sets on which those were tuned.
    data_sets: frozenset[str]
    #: By class: the winners or, for a tuning of this study, some valid parameters until it ends.
    params: Mapping[str, Mapping[str, Any]]

    @classmethod
    def of(
        cls,
        name: WinnerName,
        per: Sequence[str],
        data_sets: Iterable[str],
        params: Mapping[str, Mapping[str, Any]],
    ) -> "Loan":
        """Of all the classes of a tuned variant."""
        return cls(
            name, per, {k: f"{name.variant}{k}" for k in params}, frozenset(data_sets), params
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.name.model_dump(),
            "per": list(self.per),
            "tunings": dict(self.tunings),
            "data_sets": sorted(self.data_sets),
            "params": {key: dict(each) for key, each in self.params.items()},
        }

    @classmethod
    def from_dict(cls, form: Mapping[str, Any]) -> "Loan":
        name = WinnerName(study=form["study"], variant=form["variant"])
        return cls(name, form["per"], form["tunings"], frozenset(form["data_sets"]), form["params"])

    def __str__(self) -> str:
        return f"{self.name.variant}{f' in the study {self.name.study}' * bool(self.name.study)}"

    def winners(
        self, params: Mapping[str, Mapping[str, Any]], own: Mapping[str, Any], solver: Solver
    ) -> Winners:
        """The variant's `own` parameters replace those that are lent."""
        try:
            return Winners(self.per, {k: solver.resolve({**v, **own}) for k, v in params.items()})
        except InputError as error:
            raise InputError(f"the winner of {self} cannot be used: {error}") from None


class ArchivedWinner(WinnerName):
    """One that an archive brings along, since its study is not in the archive's store."""

    loan: Any


def choose(loans: Sequence[Loan], asked: WinnerName, where: str) -> Loan:
    """`loans` has one for each tuned variant. A single class's tuning may be named too."""
    named = {str(loan.name.variant): loan for loan in loans}
    if not named:
        raise InputError(f"{where} has no variant with `tune`.")
    if asked.variant is None and len(named) > 1:
        raise InputError(f"say which `variant` of {where} is meant: {', '.join(named)}.")
    for loan in loans:
        for key, name in loan.tunings.items():
            if name == asked.variant and key:
                return Loan(asked, (), {"": name}, loan.data_sets, {"": loan.params[key]})
    if (name := asked.variant or next(iter(named))) not in named:
        raise InputError(f"{where} has no tuned variant {name!r}. {suggest(name, named)}")
    return named[name]


def stored_loan(asked: WinnerName, folder: Path | None) -> Loan:
    if isinstance(asked, ArchivedWinner):
        loan: Loan = asked.loan
        return loan
    if folder is None or not folder.is_dir():
        raise InputError(f"there is no store that holds a study {asked.study!r}. Run that first.")
    store = Store(folder)
    manifest = with_data_sets(store.study(str(asked.study)).manifest, store)
    loans = [
        Loan.of(
            WinnerName(study=asked.study, variant=variant.name),
            tuning.per,
            (instance.unit for instance in tuning.instances),
            {key: _winner(each.tuned) for key, each in tuning.by_class.items()},
        )
        for variant in manifest.variants
        if (tuning := variant.tuning)
    ]
    loan = choose(loans, asked, f"the study {asked.study}")
    if not all(loan.params.values()):
        raise InputError(f"the tuning of {loan} has no winner yet. Run that study to its end.")
    return loan


def _winner(tuned: Tuned | None) -> Mapping[str, Any]:
    """Empty while the tuning goes on, and if all its runs failed."""
    return tuned.params if tuned and tuned.finished and tuned.best_trial is not None else {}
