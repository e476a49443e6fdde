"""The hybrid's search: one value at a time, with the inferred tables as lower bounds."""

from collections.abc import Mapping, Sequence
from operator import add
from typing import Any

from attrs import frozen

from dcop_async.agents import INFINITY, Cost, RowSum, View, Witness, on
from dcop_async.algorithms.dpop import MemoryOption
from dcop_async.algorithms.hybrid.inference import Infer, Inference
from dcop_async.algorithms.shared.cache import Cache
from dcop_async.algorithms.shared.tolerance import ErrorBounds, Tolerance, check_error_bounds
from dcop_async.algorithms.shared.tree import TreeAgent

FIRST_ALLOWANCE = 16
ALLOWANCE_GROWTH = 6


@frozen
class Search:
    context: Mapping[int, int]
    budget: Cost
    allowance: int
    """How often an agent may be asked in this round."""


@frozen
class Backtrack:
    """A lower bound on the subtree, and the best solution found under the budget, if any."""

    bound: Cost
    cost: Cost
    witness: Witness | None


class Hybrid(Inference, TreeAgent):
    """Bounded inference, then search with those bounds: the fastest exact algorithm here."""

    default_order = "min-fill"

    @frozen(kw_only=True)
    class Options(ErrorBounds, MemoryOption):
        pass

    @classmethod
    def check(cls, options: Any, views: Sequence[View]) -> None:
        check_error_bounds(options, views)

    async def start(self) -> None:
        self.h: dict[int, RowSum] | None = None
        self.caches: dict[int, Cache[Backtrack]] = {}
        self.allowance = self.asked = 0
        self.best: tuple[Cost, Witness | None] = INFINITY, None
        await super().start()

    def infer_again(self, limits: Infer) -> None:
        self.h = None  # frees the old tables before the new ones are made
        super().infer_again(limits)

    def prepare(self) -> dict[int, RowSum]:
        view = self.view
        self.delta = view.sum_of(view.own)
        self.exact = [child for child in view.children if not self.utils[child].inexact_agents]
        for child in self.inexact:
            separator = view.child_separators[child]
            # Only if the child depends on less than this agent does can a context come again.
            if len(separator) <= len(view.separator) and child not in self.caches:
                self.caches[child] = Cache(view, separator, self.options.memory)
        self.h = {c: view.sum_of(map(view.factor, self.utils[c].tables)) for c in view.children}
        return self.h

    @on(Search)
    async def on_search(self, parent: int, search: Search) -> None:
        if search.allowance != self.allowance:
            self.allowance, self.asked = search.allowance, 0
        self.asked += 1
        self.best = INFINITY, None
        self.search(dict(search.context), search.budget)

    def search(self, context: dict[int, int], budget: Cost) -> None:
        h = self.prepare() if self.h is None else self.h
        self.context, self.budget = context, budget
        self.lb = {child: tables.row(context) for child, tables in h.items()}
        f = self.delta.row(context)
        for row in self.lb.values():
            f = list(map(add, f, row))
        self.f = f  # the bound of each value
        self.untried = iter(sorted(range(len(f)), key=f.__getitem__))
        self.try_values()

    def try_values(self) -> None:
        for value in self.untried:
            if self.f[value] >= self.budget:
                break
            self.value = self.context[self.me] = value
            self.answers: dict[int, Backtrack] = {}
            if self.ask(self.unsolved()) or self.settle():
                return
            if self.is_cut_short():
                break
        self.backtrack()

    def unsolved(self) -> Sequence[int]:
        """The children that must search under the current value, once the caches have spoken."""
        if not self.caches:
            return self.inexact
        for child, cache in self.caches.items():
            if (known := cache.get(self.context)) is not None:
                self.raise_bound(child, known.bound)
                if known.bound == known.cost:
                    self.answers[child] = known
        if self.f[self.value] >= self.budget:
            return ()
        return [child for child in self.inexact if child not in self.answers]

    def ask(self, children: Sequence[int]) -> bool:
        """Returns whether there are answers to wait for."""
        d, context = self.value, self.context
        for child in children:
            given = {agent: context[agent] for agent in self.view.child_separators[child]}
            budget = self.budget - self.f[d] + self.lb[child][d]
            self.send(child, Search(given, budget, self.allowance))
        self.awaited = len(children)
        return self.awaited > 0

    @on(Backtrack)
    async def on_backtrack(self, child: int, answer: Backtrack) -> None:
        self.answers[child] = answer
        self.raise_bound(child, answer.bound)
        if child in self.caches:
            self.caches[child].put(self.context, answer)
        self.awaited -= 1
        if self.awaited or self.settle():
            return
        if self.is_cut_short():
            self.backtrack()
        else:
            self.try_values()

    def raise_bound(self, child: int, bound: Cost) -> None:
        d, lb = self.value, self.lb[child]
        if bound > lb[d]:
            self.f[d] += bound - lb[d]
            lb[d] = bound

    def settle(self) -> bool:
        """Keep the current value if it wins. Returns whether there is more to wait for.

        A child whose tables are exact has no need to search, so it is asked only now, for values.
        """
        d, answers = self.value, self.answers
        if self.f[d] >= self.budget:
            return False
        cost = self.f[d] + sum(answers[child].cost - self.lb[child][d] for child in answers)
        if cost >= self.budget:
            return False
        if len(answers) < len(self.view.children):
            return self.ask(self.exact)
        below: Any = tuple([answers[child].witness for child in self.view.children])
        witness = Witness(d, below)
        self.best, self.budget = (cost, witness), cost
        if self.view.parent is None:
            self.found(cost, witness)
            self.budget = self.tolerance.cutoff(cost)
        return False

    def is_cut_short(self) -> bool:
        """Whether this agent, or one below it, has used up its allowance."""
        return self.asked > self.allowance or self.f[self.value] < self.budget

    def backtrack(self) -> None:
        if self.view.parent is None:
            self.end_round(min(self.f))
        else:
            self.send(self.view.parent, Backtrack(min(self.f), *self.best))

    def search_from_root(self) -> None:
        self.tolerance = Tolerance(self.options, self.view.scale)
        self.allowance = self.allowance * ALLOWANCE_GROWTH or FIRST_ALLOWANCE
        self.search({}, self.tolerance.cutoff(self.best[0]))

    def end_round(self, bound: Cost) -> None:
        cost, witness = self.best
        self.proved(bound)
        if self.tolerance.accepts(cost, bound):
            self.conclude(cost, min(bound, cost))
            self.terminate(witness)
        elif limits := self.larger_limits():
            self.infer_again(limits)
        else:
            self.search_from_root()
