"""Sums of rows for searches in which only a few of an agent's ancestors change at a time."""

from collections.abc import Iterable, Sequence

from dcop_async.agents import Context, Cost, Factor, Row, View


class LastRows:
    """Remembers each factor's last row, and looks it up again only when its agents have moved."""

    def __init__(self, view: View) -> None:
        self._zeros = [0] * len(view.domain)
        self._last: dict[Factor, tuple[list[int], Row]] = {}

    def sum(self, factors: Iterable[Factor], context: Context) -> list[Cost]:
        rows: list[Row] = [self._zeros]
        for factor in factors:
            values = [context[agent] for agent in factor.others]
            last = self._last.get(factor)
            if last is None or last[0] != values:
                last = self._last[factor] = values, factor.row(context)
            rows.append(last[1])
        return list(map(sum, zip(*rows)))


class Relaxations:
    """Some factors as they look while only the agents up to a given one have values."""

    def __init__(self, factors: Iterable[Factor]) -> None:
        self._factors = tuple(factors)
        self._relaxed: dict[tuple[Factor, tuple[int, ...]], Factor] = {}
        self._up_to: dict[int, Sequence[Factor]] = {}

    def up_to(self, last: int) -> Sequence[Factor]:
        """Each factor, minimised over its agents after `last`."""
        if last not in self._up_to:
            self._up_to[last] = [self._relax(factor, last) for factor in self._factors]
        return self._up_to[last]

    def _relax(self, factor: Factor, last: int) -> Factor:
        unassigned = tuple(agent for agent in factor.others if agent > last)
        if (factor, unassigned) not in self._relaxed:
            self._relaxed[factor, unassigned] = factor.without(unassigned)
        return self._relaxed[factor, unassigned]
