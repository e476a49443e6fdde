"""What a subtree answered, remembered by the values of its separator."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any, Generic, TypeVar

from dcop_async.agents import Context, View

Answer = TypeVar("Answer")

_ENTRY_BYTES = 500
_ENTRIES_IN_ALL = 100_000
_ENTRIES_EACH = 1000


class Cache(Generic[Answer]):
    """All caches together take a tenth of `memory` at most. A full one starts afresh."""

    def __init__(self, view: View, separator: Sequence[int], memory: int) -> None:
        self._key = itemgetter(*separator)
        self._answers: dict[Any, Answer] = {}
        share = float(view.scale.share) / len(view.agents)
        useful = max(_ENTRIES_IN_ALL * share, _ENTRIES_EACH)
        self._capacity = int(min(memory * share / 10 / _ENTRY_BYTES, useful))

    def get(self, context: Context) -> Answer | None:
        return self._answers.get(self._key(context))

    def put(self, context: Context, answer: Answer) -> None:
        if len(self._answers) >= self._capacity:
            self._answers.clear()
        self._answers[self._key(context)] = answer
