"""MLflow's filters and orderings in DuckDB's SQL, with the meaning they have in its own store."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
from mlflow.entities import Run
from mlflow.utils.search_utils import SearchUtils

from pipeline.store.snapshot import Snapshot, connect
from pipeline.tracking import records

_COMPARISONS = ("=", "!=", "<", "<=", ">", ">=", "LIKE", "ILIKE")
_ONLY_RUNS = {"type": "tag", "key": "kind", "comparator": "=", "value": "run"}


class Field(NamedTuple):
    kind: str  # "attribute", "parameter", "tag" or "metric"
    key: str

    @property
    def type(self) -> str:
        numeric = self.kind == "attribute" and self.key in SearchUtils.NUMERIC_ATTRIBUTES
        return "DOUBLE" if numeric or self.kind == "metric" else "TEXT"

    def of(self, run: Run) -> Any:
        if self.kind == "attribute":
            return getattr(run.info, self.key)
        part = {"parameter": "params", "tag": "tags", "metric": "metrics"}[self.kind]
        return getattr(run.data, part).get(self.key)


_RUN_ID, _START = Field("attribute", "run_id"), Field("attribute", "start_time")
_NAME = Field("tag", records.RUN_NAME)
_DECLARED = {
    "attribute": records.ATTRIBUTES
    | {"run_name": records.TAGS[records.RUN_NAME], "user_id": f"'{records.USER}'"},
    "parameter": records.PARAMS,
    "tag": records.TAGS,
    "metric": records.METRICS,
}


class Query:
    """A search that MLflow's own store has accepted. Field i is the column `fi`; `f0` is the id."""

    def __init__(self, filter_string: str | None, order_by: Sequence[str] | None) -> None:
        self._fields = [_RUN_ID]
        self._conditions, self._datasets = ["true"], []
        self._values: list[Any] = []
        clauses = SearchUtils.parse_search_filter(filter_string)
        #: The UI's usual search, which need not wait for summaries to be worked out.
        self.only_runs = _ONLY_RUNS in clauses
        for clause in clauses:
            if clause["type"] == "dataset":
                self._datasets.append(clause)
            else:
                self._add_condition(clause)
        order = {
            Field(kind, SearchUtils.translate_key_alias(key)): ascending
            for kind, key, ascending in map(
                SearchUtils.parse_order_by_for_search_runs, order_by or []
            )
        }
        order.setdefault(_START, False)
        order.setdefault(_RUN_ID, True)
        self._order = [(self._column(field), field, rising) for field, rising in order.items()]

    def best_stored(
        self, snapshot: Snapshot, hidden: Iterable[str], artifacts: str, limit: int | None
    ) -> pa.Table:
        """The first `limit` matches among a snapshot's runs, but for the hidden ids."""
        connection, values, joins, columns = snapshot.connection, [], [], []
        for number, field in enumerate(self._fields):
            if field == Field("attribute", "artifact_uri"):
                expression = "? || '/' || run_id || '/artifacts'"
                values.append(artifacts)
            elif field.key in _DECLARED[field.kind]:
                expression = _DECLARED[field.kind][field.key]
            elif lookup := _lookup(snapshot, field):
                connection.register(f"lookup{number}", lookup[1])
                joins.append(f"LEFT JOIN lookup{number} ON {lookup[0]} = lookup{number}.text")
                expression = f"lookup{number}.field"
            else:
                expression = "NULL"
            columns.append(f"({expression})::{field.type} AS f{number}")
        if hidden := list(hidden):
            connection.register("hidden", pa.table({"id": hidden}))
            joins.append("ANTI JOIN hidden ON run_id = id")
        source = f"SELECT {', '.join(columns)} FROM runs {' '.join(joins)}"
        sql = self._select(source, 0 if self._datasets else limit, with_nan=False)
        return snapshot.query(sql, [*values, *self._values])

    def rank(
        self, stored: Sequence[pa.Table], others: Sequence[Run], limit: int | None
    ) -> list[str]:
        """The first ids among the results of `best_stored` and those of `others` that match."""
        matching = [
            run
            for run in others
            if all(SearchUtils._does_run_match_clause(run, each) for each in self._datasets)
        ]
        types = {"DOUBLE": pa.float64(), "TEXT": pa.string()}
        columns = {
            f"f{number}": pa.array([field.of(run) for run in matching], types[field.type])
            for number, field in enumerate(self._fields)
        }
        sql = self._select("FROM candidates", limit, with_nan=True)
        with connect() as connection:
            # Copied, so that no filter is left to Arrow, where NaN compares otherwise.
            table = pa.concat_tables([*stored, pa.table(columns)])
            connection.from_arrow(table).create("candidates")
            ranked = connection.sql(sql, params=self._values or None).to_arrow_table()
        return list(ranked["f0"].to_pylist())

    def _column(self, field: Field) -> str:
        if field not in self._fields:
            self._fields.append(field)
        return f"f{self._fields.index(field)}"

    def _add_condition(self, clause: dict[str, Any]) -> None:
        field = Field(clause["type"], SearchUtils.translate_key_alias(clause["key"]))
        column = self._column(_NAME if field == Field("attribute", "run_name") else field)
        comparator, value = clause["comparator"].upper(), clause["value"]
        if comparator in ("IS NULL", "IS NOT NULL"):
            self._conditions.append(f"{column} {comparator}")
        elif comparator in ("IN", "NOT IN"):
            self._conditions.append(f"{column} {comparator} (SELECT unnest(?::TEXT[]))")
            self._values.append(list(value))
        else:
            assert comparator in _COMPARISONS
            self._conditions.append(f"{column} {comparator} ?")
            self._values.append(float(value) if field.type == "DOUBLE" else value)
            if field.kind == "metric" and comparator != "!=":
                self._conditions.append(f"NOT isnan({column})")  # DuckDB holds NaN > 5 true

    def _select(self, source: str, limit: int | None, with_nan: bool) -> str:
        order = []
        for column, field, rising in self._order:
            if with_nan and field.kind == "metric":
                order.append(f"isnan({column}) NULLS LAST")  # numbers, then NaN, then none
            order.append(f"{column} {'ASC' if rising else 'DESC'} NULLS LAST")
        return (
            f"SELECT * FROM ({source}) WHERE {' AND '.join(self._conditions)} "
            f"ORDER BY {', '.join(order)} LIMIT {'NULL' if limit is None else int(limit)}"
        )


def _lookup(snapshot: Snapshot, field: Field) -> tuple[str, pa.Table] | None:
    """A column of JSON that holds the field, and the field's value for each of its few texts."""
    if field.kind == "parameter":
        column, read = "params", records.solver_params
    elif field.kind == "tag" and field.key.startswith("factor."):
        column, read = "factors", records.factor_tags
    else:
        return None
    texts = snapshot.remember(f"SELECT DISTINCT {column} FROM stored")[column]
    values = pa.array([read(text).get(field.key) for text in texts.to_pylist()], pa.string())
    return column, pa.table({"text": texts, "field": values})
