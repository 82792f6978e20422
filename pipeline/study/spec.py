"""The keys of a study file, each declared once."""

import os
from collections import Counter
from typing import Annotated, Any, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pipeline.durations import parse_duration
from pipeline.report.settings import ReportSettings
from pipeline.scalars import typed
from pipeline.store.manifest import Holds
from pipeline.store.shares import sixtieths_of
from pipeline.study.document import Document
from pipeline.study.seeds import Seeds
from pipeline.workers.limits import Limits
from solvers.engine.budget import Budget
from solvers.engine.solver import Solver
from solvers.errors import InputError, suggest
from solvers.external.input_formats import INPUT_FORMATS
from solvers.external.output_readers import compiled
from solvers.external.source import Source
from tuning.settings import TuneSettings

MAX_RUNS = 20_000_000
MAX_SEEDS = 1_000_000
MAX_NAME = 200
_FOR_PROGRAMS = {"directory", "input", "stdin", "output", "switches"}


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _name(name: str) -> str:
    if not name.strip() or len(name) > MAX_NAME or not name.isprintable():
        raise InputError(f"a name needs 1 to {MAX_NAME} printable characters, not {name[:60]!r}.")
    return name


def _count(value: Any) -> Any:
    """3 for "3" and for 3.0. Anything else stays as it is, for its key to refuse."""
    number = typed(value.strip()) if isinstance(value, str) else value
    if isinstance(number, float) and number.is_integer() and abs(number) < 2**63:
        return int(number)
    return number if type(number) is int else value


def _seeds(value: Any) -> Seeds:
    if not isinstance(value, dict):
        return Seeds(_seed_numbers(value))
    keys = "count", "per_instance"
    for key in (key for key in value if key not in keys):
        raise InputError(f"there is no key {key!r}. {suggest(key, keys)}")
    count, per_instance = _count(value.get("count", 1)), value.get("per_instance", False)
    if type(count) is not int or type(per_instance) is not bool:
        raise InputError("write it like {count: 5, per_instance: true}.")
    return Seeds(_seed_numbers(count), per_instance)


def _seed_numbers(value: Any) -> list[int]:
    value = _count(value)
    if type(value) is int and 1 <= value <= MAX_SEEDS:
        return list(range(1, value + 1))
    seeds = list(map(_count, value)) if isinstance(value, list | tuple | range) else []
    if not seeds or not all(type(seed) is int and 0 <= seed < 2**63 for seed in seeds):
        raise InputError(
            f"give how many seeds (1 to {MAX_SEEDS:,}), or a list of whole numbers from 0, "
            f"not {str(value)[:60]}."
        )
    seed, count = Counter(seeds).most_common(1)[0]
    if count > 1:
        raise InputError(f"the seed {seed} is listed {count} times. Keep one.")
    return seeds


def _command(words: Any) -> Any:
    if isinstance(words, str):
        raise InputError('no shell is involved, so give a list: [./mine, "{instance}", "{seed}"].')
    return words


def _pattern(pattern: str) -> str:
    compiled(pattern)
    return pattern


def _input_format(name: str) -> str:
    if name not in INPUT_FORMATS:
        raise InputError(f"there is no such format as {name!r}. {suggest(name, INPUT_FORMATS)}")
    return name


def _is_code(value: Any) -> bool:
    return isinstance(value, str | Solver | Source) or callable(value)


def _code(value: Any) -> Any:
    if not _is_code(value):
        raise InputError(f"give a name, file.py:function or a function, not {str(value)[:60]!r}.")
    return value


#: A name, "file.py:function", or from Python the function itself.
Code = Annotated[Any, AfterValidator(_code)]
Pattern = Annotated[str, AfterValidator(_pattern)]
InputFormat = Annotated[str, AfterValidator(_input_format)]
Name = Annotated[str, AfterValidator(_name)]
Seconds = Annotated[float, BeforeValidator(parse_duration), Field(gt=0, allow_inf_nan=False)]
Milliseconds = Annotated[float, BeforeValidator(lambda value: parse_duration(value, "ms"))]
Count = Annotated[Any, BeforeValidator(_count)]  # Budget checks it
Sixtieths = Annotated[int, BeforeValidator(sixtieths_of)]
Instances = Annotated[list[Any], BeforeValidator(_listed), Field(min_length=1)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _empty_keys_are_absent(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {k: v for k, v in data.items() if v is not None or k not in cls.model_fields}


class BudgetSpec(_Section):
    seconds: Seconds | None = Field(None, description="CPU time a run")
    ms_per_operation: Milliseconds | None = Field(None, description="CPU time an operation")
    iterations: Count = Field(None, description="Iterations of the solver's main loop")
    evaluations: Count = Field(None, description="Candidates scored")

    @model_validator(mode="before")
    @classmethod
    def _a_time_alone(cls, data: Any) -> Any:
        if isinstance(data, Budget):
            return data.to_dict()
        if isinstance(data, int | float):
            raise InputError(
                f"{data} of what? Write {{seconds: {data}}} or {{iterations: {data}}}."
            )
        return {"seconds": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _valid(self) -> Self:
        self.budget()
        return self

    def budget(self) -> Budget | None:
        """None where no limit is given: the solver's own stopping rule."""
        limits = self.model_dump(exclude_none=True)
        return Budget(**limits) if limits else None


class LimitsSpec(_Section):
    """The keys of Limits, which has their meanings and defaults."""

    retries: Annotated[int | None, BeforeValidator(_count)] = None
    grace_seconds: Seconds | None = None
    stall_seconds: Seconds | None = None
    memory_mb: float | None = None
    output_mb: float | None = None

    @model_validator(mode="after")
    def _valid(self) -> Self:
        self.limits()
        return self

    def limits(self) -> Limits:
        return Limits(**self.model_dump(exclude_none=True))


class TuneSpec(TuneSettings):
    instances: Instances = Field(description="The instances to tune on")
    allow_overlap: bool = Field(False, description="Allow test instances among them")
    wall_time: Seconds | None = Field(None, description="The wall time that tuning may take")
    cpu_time: Seconds | None = Field(None, description="A cap on the sum of its runs' times")
    per: list[str] = Field([], description="Tune each class of instances by these factors")
    ablation: bool = Field(False, description="Measure what each changed parameter gained")

    @field_validator("start", "per", mode="before")
    @classmethod
    def _one_alone(cls, value: Any) -> Any:
        return [] if value is None else _listed(value)

    @field_validator("*", mode="before")
    @classmethod
    def _counts_as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        kind = cls.model_fields[str(info.field_name)].annotation
        return _count(value) if kind in (int, int | None) else value

    def definition(self) -> str:
        """All that decides the winner, but the instances.

        A key that release 0.1.0 lacked is here only if it is used.
        """
        later = ("start", "cpu_time", "work", "sampler", "per")
        unused = {key for key in later if not getattr(self, key)}
        return self.model_dump_json(exclude={"instances", "ablation", *unused})

    def settings(self) -> TuneSettings:
        own = {name: getattr(self, name) for name in TuneSettings.model_fields}
        return TuneSettings.model_construct(self.model_fields_set & set(own), **own)


class OutputSpec(_Section):
    sequence: Pattern = Field("", description="Finds the order of the jobs")
    value: Pattern = Field("", description="Finds the value; alone it is taken on trust")
    time: Pattern = Field("", description="Finds the seconds that the program says it took")
    file: str = Field("", description="Read this file in place of standard output")

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if not (self.sequence or self.value) and (self.time or not self.file):
            raise InputError(r"it needs `sequence`, `value` or both, as in {value: 'Cmax (\d+)'}.")
        if self.file.startswith(("/", "~")) or ".." in self.file.split("/") or "\0" in self.file:
            raise InputError(
                "`file` must lie in the folder in which the program starts, or beside {instance}. "
                "Elsewhere, runs at the same time would read each other's results."
            )
        return self


class WinnerName(_Section):
    study: str | None = Field(None, description="A stored study; by default this one")
    variant: str | None = Field(None, description="Its tuned variant; by default the only one")

    @model_validator(mode="before")
    @classmethod
    def _a_variant_alone(cls, data: Any) -> Any:
        return {"variant": data} if isinstance(data, str | int) else data


class ResultsSpec(_Section):
    path: str = Field(description="A table of published results")
    column: str | None = Field(None, description="Its heading; by default the variant's name")
    sheet: str | None = Field(None, description="In a workbook that has several")
    holds: Holds | None = Field(None, description="Where neither headings nor numbers tell")
    best: bool | None = Field(None, description="Each figure is the best of several runs")
    source: str = Field("", description="The publication, for captions")

    @model_validator(mode="before")
    @classmethod
    def _a_path_alone(cls, data: Any) -> Any:
        data = data if isinstance(data, dict) else {"path": data}
        return {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in data.items()}


class VariantSpec(_Section):
    solver: Code = Field(None, description="A solver's name, or file.py:function")
    command: Annotated[list[str], BeforeValidator(_command), Field(min_length=1)] | None = Field(
        None, description="A program and its arguments"
    )
    results: ResultsSpec | None = Field(None, description="Published results, in place of runs")
    files: Annotated[list[str], BeforeValidator(_listed)] = Field(
        [], description="More files and folders that the workers need"
    )
    directory: str = Field(".", description="Where a program's paths start, and where it runs")
    input: InputFormat = Field("json", description="The format in which a program gets an instance")
    stdin: bool = Field(False, description="The instance comes on standard input")
    output: OutputSpec | None = Field(None, description="Where a program gives its answer")
    switches: dict[str, str] = Field({}, description="What {params} puts before each value")
    params: dict[str, Any] = Field({}, description="Fixed parameters")
    params_from: WinnerName | None = Field(None, description="Take the winner of this tuning")
    grid: dict[str, Annotated[list[Any], BeforeValidator(_listed), Field(min_length=1)]] = Field(
        {}, description="Values to try; each combination becomes a variant"
    )
    budget: BudgetSpec | None = Field(None, description="Replaces the study's budget")
    tune: TuneSpec | None = Field(None, description="Tune first, then compare")

    @model_validator(mode="before")
    @classmethod
    def _a_solver_alone(cls, data: Any) -> Any:
        return {"solver": data} if _is_code(data) else {} if data is None else data

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.results:
            for key in sorted(self.model_fields_set - {"results"}):
                raise InputError(f"quoted `results` are not run, so they take no `{key}`.")
        elif (self.solver is None) == (self.command is None):
            raise InputError("give either `solver` or `command`, as in {solver: ig}.")
        for key in [] if self.command else sorted(self.model_fields_set & _FOR_PROGRAMS):
            raise InputError(f"`{key}` is for a program, and this variant has no `command`.")
        if self.tune and self.params_from:
            raise InputError("give `tune` or `params_from`, not both. A tuning takes a `start`.")
        if both := sorted(self.params.keys() & self.grid.keys()):
            raise InputError(f"{both[0]!r} is in both `params` and `grid`. Keep one.")
        return self


class StudySpec(_Section):
    name: Name = Field(description="The study's name in the store; by default the file's")
    description: str = Field("", description="Shown in the report")
    instances: Instances = Field(description="The instances to compare on")
    problem: Code = Field(None, description="Read them as this problem, or file.py:function")
    objective: Code = Field(None, description="What to minimise; by default the makespan")
    budget: BudgetSpec = Field(BudgetSpec(), description="By default each solver's own rule")
    seeds: Annotated[Seeds, PlainValidator(_seeds)] = Field(
        Seeds([1]), description="How many seeds, from 1, or a list of them"
    )
    checkpoints: Annotated[list[Sixtieths], BeforeValidator(_listed)] = Field(
        [], description="Shares of the budget at which the report also compares"
    )
    variants: dict[Name, VariantSpec] = Field(min_length=1, description="What to compare, by name")
    limits: LimitsSpec = Field(LimitsSpec(), description="When a run counts as runaway")
    report: ReportSettings = Field(ReportSettings(), description="What the report groups by")


def read_spec(document: Document, **defaults: Any) -> StudySpec:
    """Validate a document. The error names each mistaken key, up to five."""
    if not isinstance(document.data, dict):
        raise document.error((), "a study needs the keys `instances` and `variants`.")
    given = {key: value for key, value in document.data.items() if value is not None}
    try:
        return StudySpec.model_validate(defaults | document.data | (defaults | given))
    except ValidationError as error:
        # A mistyped key also shows as a missing one, so it goes first.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        lines = [str(_explain(document, fault)) for fault in faults[:5]]
        raise InputError("\n".join(lines)) from None


def _explain(document: Document, fault: Any) -> InputError:
    place, kind = [key for key in fault["loc"] if key != "[key]"], fault["type"]
    if kind == "extra_forbidden":
        hint = suggest(place[-1], _keys_at(place[:-1]))
        return document.error(place, f"there is no such key. {hint}")
    if kind == "missing":
        return document.error(place, "this key is needed.")
    if kind == "value_error":
        return document.error(place, str(fault["ctx"]["error"]))
    if kind == "too_short":
        return document.error(place, "this must not be empty.")
    wanted = fault["msg"].removeprefix("Input ")
    if kind in ("model_type", "dict_type"):
        wanted = "should be keys with values, as in {key: value}"
    return document.error(place, f"{wanted}, not {str(fault['input'])[:60]!r}.")


def _keys_at(place: list[str | int]) -> list[str]:
    section: type[BaseModel] = StudySpec
    keys = iter(place)
    for key in keys:
        if key in section.model_fields:
            section = _section_in(section.model_fields[str(key)].annotation) or section
            if key == "variants":
                next(keys, None)
    return list(section.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
