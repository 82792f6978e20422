"""The tracking store's metric histories: a stored run's, and whatever was logged to it since."""

from collections.abc import Sequence

from mlflow.entities import Metric
from mlflow.entities.metric import MetricWithRunId
from mlflow.store.entities import PagedList
from mlflow.utils.search_utils import SearchUtils

from pipeline.tracking.edits import by_step
from pipeline.tracking.reading import ReadingStore
from pipeline.tracking.records import CURVE


class HistoryStore(ReadingStore):
    def get_metric_history(
        self,
        run_id: str,
        metric_key: str,
        max_results: int | None = None,
        page_token: str | None = None,
    ) -> PagedList[Metric]:
        history = self._histories([run_id], metric_key).get(run_id)
        if history is None:
            return super().get_metric_history(run_id, metric_key, max_results, page_token)
        offset = SearchUtils.parse_start_offset_from_page_token(page_token)
        end = len(history) if max_results is None else offset + max_results
        token = SearchUtils.create_page_token(end) if end < len(history) else None
        return PagedList(history[offset:end], token)

    def get_metric_history_bulk(
        self, run_ids: Sequence[str], metric_key: str, max_results: int
    ) -> list[MetricWithRunId]:
        histories = self._histories(run_ids, metric_key)
        own = [run_id for run_id in run_ids if run_id not in histories]
        found = super().get_metric_history_bulk(own, metric_key, max_results)
        found += [MetricWithRunId(each, key) for key in histories for each in histories[key]]
        return sorted(found, key=lambda metric: metric.run_id)[:max_results]

    def get_metric_history_bulk_interval(
        self,
        run_ids: list[str],
        metric_key: str,
        max_results: int,
        start_step: int | None,
        end_step: int | None,
    ) -> list[MetricWithRunId]:
        stock, asked = super().get_metric_history_bulk_interval, (max_results, start_step, end_step)
        found: list[MetricWithRunId] = stock([], metric_key, *asked)  # raises for a wrong interval
        histories = self._histories(run_ids, metric_key)
        for run_id in run_ids:
            if run_id not in histories:
                found += stock([run_id], metric_key, *asked)
                continue
            within = by_step(histories[run_id])
            if start_step is not None and end_step is not None:
                within = [each for each in within if start_step <= each.step <= end_step]
            sample = self._evenly_spaced_indices(len(within), max(1, max_results))
            found += [MetricWithRunId(within[index], run_id) for index in sample]
        return found

    def get_metric_history_bulk_interval_from_steps(
        self, run_id: str, metric_key: str, steps: Sequence[int], max_results: int
    ) -> list[MetricWithRunId]:
        chosen = (
            each for each in self.get_metric_history(run_id, metric_key) if each.step in steps
        )
        return [MetricWithRunId(each, run_id) for each in by_step(chosen)[:max_results]]

    def get_max_step_for_metric(self, run_id: str, metric_key: str) -> int:
        return max((each.step for each in self.get_metric_history(run_id, metric_key)), default=0)

    def _histories(self, run_ids: Sequence[str], key: str) -> dict[str, list[Metric]]:
        """For those of the ids that belong to a study."""
        histories = {}
        for run_id, (_, record) in self._locate(run_ids, curves=key == CURVE).items():
            metrics = [Metric(key, *point) for point in record.metrics.get(key, [])]
            metrics += super().get_metric_history(run_id, key)
            histories[run_id] = sorted(metrics, key=lambda m: (m.timestamp, m.step, m.value))
        return histories
