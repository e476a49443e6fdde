"""How a search on a tree ends: the root's witness travels down, and each agent takes its value."""

from attrs import frozen

from dcop_async.agents import Agent, Witness, on


@frozen
class Terminate:
    """The final values of the receiver's subtree; None if there is no solution."""

    witness: Witness | None


class TreeAgent(Agent):
    def terminate(self, witness: Witness | None) -> None:
        for i, child in enumerate(self.view.children):
            self.send(child, Terminate(None if witness is None else witness.children[i]))
        self.finish(None if witness is None else witness.value)

    @on(Terminate)
    async def on_terminate(self, sender: int, message: Terminate) -> None:
        self.terminate(message.witness)
