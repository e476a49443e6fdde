"""The yardstick: tasks that pass one token round a ring of `asyncio.Queue`s and do nothing else."""

import asyncio
from time import perf_counter

TASKS = 64
HOPS = 300_000


async def messages_per_second() -> float:
    queues: list[asyncio.Queue[int]] = [asyncio.Queue() for _ in range(TASKS)]
    done = asyncio.Event()

    async def relay(inbox: asyncio.Queue[int], outbox: asyncio.Queue[int]) -> None:
        while hops_left := await inbox.get():
            outbox.put_nowait(hops_left - 1)
        done.set()

    tasks = [asyncio.create_task(relay(queues[i - 1], queues[i])) for i in range(TASKS)]
    started = perf_counter()
    queues[0].put_nowait(HOPS)
    await done.wait()
    seconds = perf_counter() - started
    for task in tasks:
        task.cancel()
    return HOPS / seconds
