"""Any problem at all: a file that only a program reads, and whatever number that gives."""

import base64
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from solvers.engine.features import NOTHING, Feature
from solvers.engine.shop import Shop
from solvers.errors import InputError
from solvers.objectives.objective import Data, Objective
from solvers.problems.fields import make_shop
from solvers.problems.instance import Instance, instance_from
from solvers.problems.original import Original
from solvers.problems.protocol import Form, Problem
from solvers.revisions import FIRST_REVISION


class AnyNumber(Objective):
    """No search works on it, so its scores need not be whole."""

    def score_of(self, value: float) -> Any:
        return int(value) if float(value).is_integer() and abs(value) < 2**53 else value


class Opaque(Problem):
    name = "opaque"
    fields = ("hash",)
    objective = AnyNumber(name="cost", scale="auto", is_real=True)
    checked_by = "nothing"
    revision = FIRST_REVISION
    opaque = True

    def instance(self, original: Original, labels: Form) -> Instance:
        return replace(instance_from({**labels, "original": original}, self), original=original)

    def from_dict(self, form: Form) -> Instance:
        content, arguments = base64.b64decode(form["content"]), tuple(form["arguments"])
        return self.instance(Original(form["file"], content, arguments, form["distinction"]), form)

    def features(self, shop: Shop) -> Feature:
        return NOTHING

    def read(self, form: Form) -> tuple[Shop, dict[str, Any]]:
        """It counts as one operation, so that the pace of its runs can be estimated."""
        shop = make_shop(-1, [], np.zeros((0, 0), np.int64), first_operation=np.ones(1, np.int64))
        return shop, {"hash": np.frombuffer(form["original"].digest, "<i8")}

    def write(self, instance: Instance) -> dict[str, Any]:
        original = instance.original
        assert original
        return {
            "file": original.name,
            "content": base64.b64encode(original.content).decode(),
            "arguments": list(original.arguments),
            "distinction": original.distinction,
        }

    def adopt(self, instance: Instance) -> NoReturn:
        raise InputError("an opaque instance must be given as a file.")

    def data(self, instance: Instance) -> Data:
        return {}

    def drawn_numbers(self, instance: Instance) -> Mapping[str, Any]:
        return instance.extras

    def require(self, instance: Instance) -> NoReturn:
        raise InputError(
            "an opaque instance has no `objective`: the number that the program gives is minimised."
        )

    def least_score(self, instance: Instance) -> None:
        return None

    def _has_no_schedule(self, *arguments: Any, **options: Any) -> NoReturn:
        raise InputError("shoplab does not read an opaque instance, so it knows no schedule of it.")

    scoring = decode = assess = schedule_to_dict = schedule_from_dict = lay_out = _has_no_schedule

    @property
    def settings(self) -> NoReturn:
        raise InputError("opaque instances cannot be generated. Give them as files.")

    def draw(self, *arguments: Any, **options: Any) -> NoReturn:
        raise NotImplementedError


OPAQUE = Opaque()
