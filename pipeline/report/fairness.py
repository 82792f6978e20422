"""Whether every variant was held to its budget."""

import json
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from pipeline.report.wording import RUN_OF, counted, listed
from pipeline.store.checkpoints import operations_table
from pipeline.store.manifest import Manifest
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store
from solvers.caveats import ALLOWED_SHARE, NEARLY_ALL, PROGRAM_SECONDS, SEARCH_SECONDS, Caveat
from solvers.engine.budget import Budget
from solvers.errors import InputError

_SAID = {
    Caveat.LATE: "was late in {runs}: its result came after its time, and is counted all the same",
    Caveat.OVERTIME: "overran its time in {runs}, and nothing that it found after that counts",
    Caveat.CUT_SHORT: "got less than its CPU time in {runs}, since the wall clock ran out first. "
    "Let it keep time by CPU time, or use a machine that is not busy",
    Caveat.UNCOUNTED: "was not held to its budget in {runs}",
    Caveat.FEW_COUNTED: "counted few of its evaluations in {runs}. That is fair unless it scores "
    "candidates by itself without `run.spend`",
    Caveat.WRONG_CLAIM: "claimed a wrong {objective} in {runs}. The true one counts, but check "
    "that it reads the instance as shoplab does",
    Caveat.CLAIMED_CURVE: "gave some values without a sequence in {runs}. Its results were "
    "checked, but its curve against time is taken on trust",
}
#: With one of these, a variant had more or less than the others.
_UNEQUAL = (Caveat.LATE, Caveat.CUT_SHORT, Caveat.UNCOUNTED)

# A run without caveats, as are all that release 0.1.0 stored, is judged by its numbers.
# Only a program has no count of evaluations.
_JUDGED = f"""
WITH limited AS (
    SELECT runs.*, least(seconds, ms_per_operation * operations / 1000) AS given, most_evaluations,
        {ALLOWED_SHARE} * given + if(evaluations IS NULL, {PROGRAM_SECONDS}, {SEARCH_SECONDS})
            AS allowance,
        epoch(finished_at) - epoch(started_at) AS wall
    FROM runs JOIN budgets USING (variant) LEFT JOIN sizes USING (instance_digest)
    WHERE status = 'ok' AND phase = 'compare' AND caveats IS NULL
)
SELECT variant, phase, instance, run_id,
    if(curve_seconds[-1] > given + allowance, '{Caveat.LATE}', '{Caveat.OVERTIME}') AS kind,
    printf('It took %.3f CPU seconds of its %g s, and had its result after %.3f.',
        cpu_seconds, given, curve_seconds[-1]) AS said
FROM limited WHERE cpu_seconds > given + allowance
UNION ALL
SELECT variant, phase, instance, run_id, '{Caveat.CUT_SHORT}',
    printf('It ended with %.3f CPU seconds of its %g s.', cpu_seconds, given)
FROM limited WHERE evaluations IS NULL AND coalesce(value > lower_bound, true)
    AND wall >= {NEARLY_ALL} * given AND least(given, wall) - cpu_seconds > allowance
UNION ALL
SELECT variant, phase, instance, run_id, '{Caveat.UNCOUNTED}', 'It counted no evaluation.'
FROM limited WHERE most_evaluations > 0 AND evaluations = 0 AND contains(solver, ':')
"""
_CAVEATS = f"""
WITH marked AS (
    SELECT variant, phase, instance, run_id, caveats, unnest(json_keys(caveats)) AS kind
    FROM runs WHERE caveats IS NOT NULL
), every AS (
    SELECT * EXCLUDE (caveats), caveats ->> kind AS said FROM marked UNION ALL ({_JUDGED})
)
SELECT variant, phase, kind, count(*) AS runs, min(run_id) AS run_id,
    arg_min(instance, run_id) AS instance, arg_min(said, run_id) AS said
FROM every GROUP BY ALL ORDER BY phase, runs DESC, variant, kind
"""
_COUNTED_PROGRAMS = """
SELECT variant, phase, code, budget, count(*) AS runs, min(run_id) AS run_id,
    arg_min(instance, run_id) AS instance
FROM runs JOIN budgets USING (variant)
WHERE status = 'ok' AND phase = 'compare' AND evaluations IS NULL
    AND coalesce(most_evaluations, most_iterations) > 0
GROUP BY ALL ORDER BY variant
"""


@dataclass(frozen=True)
class Fairness:
    #: The variants whose compared runs had more or less than their budget.
    unequal: list[str]
    #: The gravest first.
    warnings: list[str]

    def qualify(self, verdict: list[str]) -> list[str]:
        """The headline is often read alone, so it says so itself."""
        if not self.unequal:
            return verdict
        headline, *rest = verdict
        caution = f"But the budgets were not equal: see the warnings on {listed(self.unequal)}."
        return [f"{headline} {caution}", *rest]


def read_fairness(snapshot: Snapshot, manifest: Manifest, store: Store) -> Fairness:
    snapshot.connection.register("budgets", _budgets(manifest))
    snapshot.connection.register("sizes", operations_table(manifest))
    found = snapshot.query(_CAVEATS).to_pylist()
    marked = {each["variant"] for each in found if each["kind"] == Caveat.UNCOUNTED}
    trusted = []
    for program in snapshot.query(_COUNTED_PROGRAMS).to_pylist():
        if program["variant"] in marked:
            continue
        if untold := _untold(program, store):
            found.append(
                program | {"kind": Caveat.UNCOUNTED, "said": f"Its command has no {untold}."}
            )
        else:
            trusted.append(program["variant"])
    found.sort(key=lambda each: each["kind"] not in _UNEQUAL)
    unequal = [each for each in found if each["kind"] in _UNEQUAL and each["phase"] == "compare"]
    warnings = [_warning(each, snapshot.measure(manifest).words) for each in found]
    if trusted:
        warnings.append(
            "shoplab cannot count a program's iterations or evaluations, so it is taken on trust "
            f"that {listed(trusted)} kept to the budget."
        )
    return Fairness(list(dict.fromkeys(each["variant"] for each in unequal)), warnings)


def _untold(program: dict[str, Any], store: Store) -> str:
    """The limits that its stored command lacks."""
    from solvers.external.placeholders import Template
    from solvers.external.source import Source

    try:
        command = Source.from_bytes(store.source(program["code"])).target
    except InputError:
        return ""
    return Template(command).untold_limits(Budget(**json.loads(program["budget"])))


def _budgets(manifest: Manifest) -> pa.Table:
    limits = {"most_iterations": "iterations", "most_evaluations": "evaluations"}
    columns = {
        name: pa.array([each.budget.get(key) for each in manifest.variants], pa.float64())
        for name, key in (limits | {key: key for key in ("seconds", "ms_per_operation")}).items()
    }
    return pa.table({"variant": [each.name for each in manifest.variants], **columns})


def _warning(found: dict[str, Any], objective: str) -> str:
    runs = counted(found["runs"], RUN_OF[found["phase"]])
    said = _SAID.get(found["kind"], "has a caveat in {runs}").format(runs=runs, objective=objective)
    example = f"{'On' if found['runs'] == 1 else 'For example, on'} {found['instance']}"
    return f"{found['variant']} {said}. {example} (run {found['run_id'][:12]}): {found['said']}"
