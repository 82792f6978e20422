"""The unit of every test and interval: the instances that share their processing times.

Such instances, like one shop with 1 to 8 transporters, are repeated measures of one draw. So each
test takes one mean from each data set, as it takes one mean from the seeds of an instance.
"""

from collections.abc import Iterable

import numpy as np

from pipeline.report.statistics.means import group_means
from pipeline.report.statistics.ties import settle
from solvers.engine.shop import Floats, Ints


class DataSets:
    def __init__(self, keys: Iterable[str]) -> None:
        """`keys` has each instance's data set."""
        seen: dict[str, int] = {}
        self._codes = np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.int64)
        self.instances, self.count = len(self._codes), len(seen)
        self.shared = self.count < self.instances
        #: Whether all are equally large, so that the mean of their means is that of the instances.
        self.even = len(np.unique(np.bincount(self._codes))) <= 1
        #: What a sentence calls one.
        self.noun = "data set" if self.shared else "instance"

    def means(self, values: Floats) -> Floats:
        """From a row for each instance, a row for each data set."""
        return settle(group_means(values, self._codes)) if self.shared else values

    def means_by_class(self, values: Floats, classes: Ints) -> tuple[Floats, Ints]:
        """A row for each data set in each class where it has instances, and each row's class."""
        if not self.shared:
            return values, classes
        present, codes = np.unique(classes * self.count + self._codes, return_inverse=True)
        return settle(group_means(values, codes)), present // self.count
