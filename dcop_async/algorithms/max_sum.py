"""Max-Sum with damping, here minimising.

Farinelli, Rogers, Petcu and Jennings, "Decentralised Coordination of Low-Power Embedded Devices
Using the Max-Sum Algorithm", 2008; damping as in Cohen, Galiki and Zivan, "Governing Convergence of
Max-Sum on DCOPs through Damping and Splitting", 2020. Written from general knowledge of the method,
not from the papers' texts.

    q, from a variable to a constraint: the sum of the r from its other constraints
    r, from a constraint to a variable: for each value, the least of its cost plus the others' q

A constraint's node lives with its deepest agent. Tiny random preferences break ties.

Departure: a vector that no cycle feeds is final, and is not damped. So on a tree the answer is
exact once there have been as many rounds as the longest path has agents.
"""

from collections.abc import Mapping, Sequence
from operator import add, sub
from typing import Any

import numpy as np
from attrs import frozen

from dcop_async.agents import Factor, View, number, on, option
from dcop_async.algorithms.shared.rounds import RoundAgent, RoundsOption

Vector = tuple[Sequence[float], bool]
"""A cost for each value of one variable, and whether it is final."""

_LIST_CELLS = 400


@frozen
class Beliefs:
    step: int
    value: int
    vectors: Sequence[Vector]
    """For each shared constraint that lives with the deeper agent: q going down, r going up."""


class ConstraintNode:
    """Computes r for each of a constraint's variables."""

    def __init__(self, factor: Factor, view: View) -> None:
        self.scope = (*factor.others, view.me)
        table, sizes = factor.table(), [view.sizes[agent] for agent in self.scope]
        self.costs = table.array.transpose().reshape(sizes).astype(float)
        self.q: dict[int, Vector] = {a: ([0.0] * view.sizes[a], False) for a in self.scope}
        small_pair = len(sizes) == 2 and self.costs.size <= _LIST_CELLS
        self.rows = (self.costs.tolist(), self.costs.T.tolist()) if small_pair else None

    def r(self, to: int) -> Vector:
        if self.rows is not None:
            is_second = to == self.scope[1]
            q, final = self.q[self.scope[not is_second]]
            return [min(map(add, row, q)) for row in self.rows[is_second]], final
        others = {axis: self.q[agent] for axis, agent in enumerate(self.scope) if agent != to}
        total: Any = self.costs
        for axis, (q, _) in others.items():
            total = total + np.reshape(q, [-1] + [1] * (len(self.scope) - 1 - axis))
        return total.min(axis=tuple(others)).tolist(), all(final for _, final in others.values())


class MaxSum(RoundAgent):
    """Large problems: agents pass costs around the constraint graph. Exact on trees."""

    @frozen(kw_only=True)
    class Options(RoundsOption):
        damping: float = option(0.7, number(0, 0.99), "the weight of the previous message")

    def begin(self) -> None:
        view, me = self.view, self.me
        shared = sorted(
            (f for f in view.constraints if f.others), key=lambda f: sorted((*f.others, me))
        )
        noise = max(1, view.scale.top * 1e-12) / len(view.agents)
        unary = view.sum_of(f.softened() for f in view.own if not f.others).row(())
        self.preferences = [cost + noise * self.random.random() for cost in unary]
        self.nodes = {i: ConstraintNode(f, view) for i, f in enumerate(shared) if f.others[-1] < me}
        self.links: dict[int, list[int]] = {neighbour: [] for neighbour in self.neighbours}
        for i, factor in enumerate(shared):
            for other in factor.others if i in self.nodes else factor.others[-1:]:
                self.links[other].append(i)
        self.r: list[Vector] = [([0.0] * len(view.domain), False)] * len(shared)
        self.q = list(self.r)
        self.send_beliefs()

    @on(Beliefs)
    async def on_beliefs(self, sender: int, message: Beliefs) -> None:
        self.collect(sender, message)

    def take_step(self, messages: Mapping[int, Beliefs]) -> None:
        context = {neighbour: message.value for neighbour, message in messages.items()}
        if not self.end_round(self.value, self.own.row(context)[self.value]):
            return
        for neighbour, message in messages.items():
            for i, vector in zip(self.links[neighbour], message.vectors):
                if neighbour < self.me:
                    self.nodes[i].q[neighbour] = vector
                else:
                    self.r[i] = vector
        for i, node in self.nodes.items():
            self.r[i] = node.r(self.me)
            self.count_reads(node.costs.size * len(node.scope))
        self.send_beliefs()

    def send_beliefs(self) -> None:
        belief = list(map(sum, zip(self.preferences, *(costs for costs, _ in self.r))))
        self.value = belief.index(min(belief))
        unsettled = sum(not final for _, final in self.r)
        for i, (r, final) in enumerate(self.r):
            self.q[i] = self.damped(list(map(sub, belief, r)), self.q[i], unsettled == (not final))
        for i, node in self.nodes.items():
            node.q[self.me] = self.q[i]
        for neighbour, links in self.links.items():
            if neighbour < self.me:
                vectors = [self.nodes[i].r(neighbour) for i in links]
            else:
                vectors = [self.q[i] for i in links]
            self.send(neighbour, Beliefs(self.step, self.value, vectors))

    def damped(self, new: Sequence[float], old: Vector, final: bool) -> Vector:
        least, keep = min(new), 0 if final else self.options.damping
        return [keep * was + (1 - keep) * (now - least) for now, was in zip(new, old[0])], final
