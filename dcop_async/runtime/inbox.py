"""Where an agent's task waits for its mail."""

from asyncio import AbstractEventLoop
from collections.abc import Callable, Generator
from contextvars import Context
from typing import Any, TypeAlias

Envelope: TypeAlias = tuple[int, Any, int, int, int]
"""The sender, the message, and the sender's NCCC (plus t), NCLO and next cycle."""


class Inbox:
    """A list of envelopes that a task can await.

    To asyncio this is a future-like object (see `asyncio.isfuture`). Unlike a real future it wakes
    its task at once, not on the loop's next pass. So the scheduler decides exactly who runs when,
    and a delivery costs no trip through the event loop.
    """

    __slots__ = ("_asyncio_future_blocking", "_context", "_loop", "mail", "on_wait", "wake")

    def __init__(self, loop: AbstractEventLoop) -> None:
        self.mail: list[Envelope] = []
        self.wake: Callable[[Inbox], None] | None = None
        """Set while the task waits here."""
        self.on_wait: Callable[[], None] | None = None
        """Called once, when the task next waits here."""
        self._loop = loop
        self._asyncio_future_blocking = False

    def open(self) -> None:
        """Run the waiting task until it next suspends. Not to be called from another task."""
        wake, self.wake = self.wake, None
        if wake is not None:
            self._context.run(wake, self)

    def __await__(self) -> Generator["Inbox", None, None]:
        self._asyncio_future_blocking = True
        yield self

    # What a task asks of the future that it awaits:

    def get_loop(self) -> AbstractEventLoop:
        return self._loop

    def add_done_callback(self, wake: Callable[["Inbox"], None], *, context: Context) -> None:
        self.wake, self._context = wake, context
        if self.on_wait is not None:
            on_wait, self.on_wait = self.on_wait, None
            on_wait()

    def result(self) -> None:
        return None

    def cancel(self, msg: object = None) -> bool:
        """Decline, and wake the task: it then raises `CancelledError` itself."""
        self._loop.call_soon(self.open)
        return False
