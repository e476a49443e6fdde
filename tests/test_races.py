"""Message orders on which the algorithms, as published, end on a wrong assignment or never end."""

from problems import build

from dcop_async.algorithms.shared.chain import NewSolution
from dcop_async.testing import Stage


async def test_afb_stop_cannot_overtake_a_new_solution():
    """The first agent runs out of values while the news of the best solution is still held."""
    problem = build({"a": 1, "b": 1, "c": 2}, ("a b", [[0]]), ("b c", [[5, 1]]))
    async with Stage(problem, "afb", order=["a", "b", "c"]) as stage:
        stage.hold("c", "a")
        await stage.step(20)
        assert NewSolution(1) in stage.held("c", "a")
        result = await stage.finish()
    assert (result.cost, result.assignment["c"]) == (1, 1)
