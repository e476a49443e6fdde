"""Lower bounds on an agent's constraints while only some of their agents have values."""

from collections.abc import Iterable, Sequence

from dcop_async.agents import Factor, RowSum, View


class Relaxations:
    """Some factors, each minimised over its agents after a given one. Nothing is computed twice."""

    def __init__(self, view: View, factors: Iterable[Factor]) -> None:
        self._view, self._factors = view, tuple(factors)
        self._relaxed: dict[tuple[Factor, tuple[int, ...]], Factor] = {}
        self._lists: dict[int, Sequence[Factor]] = {}
        self._sums: dict[int, RowSum] = {}

    def up_to(self, last: int) -> Sequence[Factor]:
        if last not in self._lists:
            self._lists[last] = [self._relax(factor, last) for factor in self._factors]
        return self._lists[last]

    def sum_up_to(self, last: int) -> RowSum:
        if last not in self._sums:
            self._sums[last] = self._view.sum_of(self.up_to(last))
        return self._sums[last]

    def _relax(self, factor: Factor, last: int) -> Factor:
        unassigned = tuple(agent for agent in factor.others if agent > last)
        if (factor, unassigned) not in self._relaxed:
            self._relaxed[factor, unassigned] = factor.without(unassigned)
        return self._relaxed[factor, unassigned]
