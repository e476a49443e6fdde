"""One plan's agents, run in this process."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from attrs import evolve

from dcop_async.model.clock import Clock
from dcop_async.model.secret import Secret
from dcop_async.runtime.agent import Agent, message_name
from dcop_async.runtime.harsh import HarshRouter
from dcop_async.runtime.network import is_harsh
from dcop_async.runtime.observers import Observer
from dcop_async.runtime.process import Process
from dcop_async.runtime.router import NS_PER_MS, LockStepRouter, Router, TimedRouter
from dcop_async.runtime.scheduler import Scheduler
from dcop_async.runtime.score import Score
from dcop_async.solving.plan import Plan
from dcop_async.solving.request import Request
from dcop_async.solving.result import Metrics


class Run:
    def __init__(self, plan: Plan, router: Router, on_change: Callable[[], None]) -> None:
        self.plan, self.router = plan, router
        self.scores = [Score(len(tree.nodes), on_change) for tree in plan.layout.trees]
        self.scheduler = Scheduler(router)
        self.agents: list[Agent] = []
        self.secrets: list[Secret] = []

    def watch_secrets(self) -> None:
        """Keep track of what is disclosed of each private table."""
        for factor in (f for part in self.plan.views for view in part for f in view.constraints):
            if factor._private:
                factor._secret = Secret(factor._table)
                self.secrets.append(factor._secret)

    async def go(self) -> str | None:
        """Returns what stopped the agents early, if anything did."""
        return await self.scheduler.run(self._make_agents())

    def stop(self, reason: str) -> None:
        self.scheduler.stop(reason)

    @property
    def messages(self) -> int:
        return sum(self.router.sent.values())

    def metrics(self) -> Metrics:
        known = sum(int(secret.known.sum()) for secret in self.secrets)
        entries = sum(secret.known.size for secret in self.secrets)
        metrics = measure(
            [agent.view._clock for agent in self.agents],
            {message_name(kind): count for kind, count in self.router.sent.items()},
            max(score.cycles for score in self.scores) if self._finished() else None,
            self.router.now / NS_PER_MS,
        )
        return evolve(
            metrics, resends=self.router.resends, privacy_loss=known / entries if entries else None
        )

    def _finished(self) -> bool:
        return all(score.finished for score in self.scores)

    def _make_agents(self) -> Iterator[Agent]:
        plan, nodes = self.plan, self.plan.layout.outline.nodes
        for tree, views, score in zip(plan.layout.trees, plan.views, self.scores):
            peers: list[Process] = []
            for node, view in zip(tree.nodes, views):
                peers.append(Process(view, nodes[node].owner, peers, score, self.router))
                self.agents.append(plan.algorithm(view, plan.options, peers[-1]))
                yield self.agents[-1]


def router_for(
    plan: Plan, request: Request, observers: Sequence[Observer], allowance: int | None
) -> Router:
    network, nodes = request.network, plan.layout.outline.nodes
    if is_harsh(network):
        return HarshRouter(network, request.seed, observers, allowance, request.real_time)
    plain = network.delay.is_constant and not network.links and not request.real_time
    one_variable_each = len({node.owner for node in nodes}) == len(nodes)
    if plain and one_variable_each and not observers and allowance is None:
        return LockStepRouter(network, request.seed)
    return TimedRouter(network, request.seed, observers, allowance, request.real_time)


def measure(
    clocks: Sequence[Clock], sent: Mapping[str, int], cycles: int | None, time: float
) -> Metrics:
    return Metrics(
        nccc=max((clock.nccc for clock in clocks), default=0),
        nclo=max((clock.nclo for clock in clocks), default=0),
        cycles=cycles or max((clock.cycle for clock in clocks), default=0),
        checks=sum(clock.checks for clock in clocks),
        messages=sum(sent.values()),
        messages_by_type={name: count for name, count in sorted(sent.items()) if count},
        virtual_time=time,
    )


def in_sequence(runs: Iterable[Metrics], wall_time: float) -> Metrics:
    """The metrics of runs that followed one another."""
    runs = list(runs)
    by_type = sum((Counter(run.messages_by_type) for run in runs), Counter[str]())
    names = ("nccc", "nclo", "cycles", "checks", "messages", "resends", "virtual_time")
    totals = {name: sum(getattr(run, name) for run in runs) for name in names}
    return Metrics(
        **totals,
        messages_by_type=dict(sorted(by_type.items())),
        wall_time=wall_time,
        privacy_loss=runs[-1].privacy_loss if runs else None,
    )
