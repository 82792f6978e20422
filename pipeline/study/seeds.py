"""The seeds with which a comparison runs each instance."""

from dataclasses import dataclass

from solvers.problems.instance import Instance

#: Many programs read their seed as a 32-bit number, and this leaves room for a million of them.
_OFFSETS = 2_000_000_000


@dataclass(frozen=True)
class Seeds:
    numbers: list[int]
    per_instance: bool = False

    def __len__(self) -> int:
        return len(self.numbers)

    def offset(self, instance: Instance) -> int:
        """What is added to each number. It depends on nothing but the instance's content."""
        return int(instance.digest, 16) % _OFFSETS if self.per_instance else 0
