"""Keeping UTIL tables small by dropping the dimensions of the highest ancestors."""

import math
from collections.abc import Collection, Sequence

from dcop_async.agents import Agent, InputError, Table, View, show_bytes

DEFAULT_CELLS = 1_000_000
"""The size to which a table is cut if the user gives no `max_dims`."""


def dims_to_drop(
    view: View, tables: Sequence[Table], ancestors: int | None, cells: int
) -> set[int]:
    """All but the deepest few `ancestors` or, if that is None, all that exceed `cells` entries."""
    dims = sorted({agent for table in tables for agent in table.dims} - {view.me}, reverse=True)
    if ancestors is None:
        ancestors, size = 0, len(view.domain)
        while ancestors < len(dims) and (size := size * view.sizes[dims[ancestors]]) <= cells:
            ancestors += 1
    return set(dims[ancestors:])


async def project(
    agent: Agent, tables: Sequence[Table], drop: Collection[int], *, worst: bool = False
) -> list[Table]:
    """Eliminate `drop`, adding up only those tables that share one of its dimensions."""
    untouched: list[Table] = []
    groups: dict[frozenset[int], list[Table]] = {}
    for table in tables:
        if not (dropped := frozenset(table.dims).intersection(drop)):
            untouched.append(table)
            continue
        linked = [dims for dims in groups if dims & dropped]
        members = [member for dims in linked for member in groups.pop(dims)]
        groups[dropped.union(*linked)] = [*members, table]
    projected = [await agent.eliminate(each, dims, worst=worst) for dims, each in groups.items()]
    return untouched + projected


def check_tables_fit(views: Sequence[View], ancestors: int, copies: int, memory: int) -> None:
    """Refuse a `max_dims` whose tables could exceed `memory`."""
    needed = sum(
        copies
        * view.scale.cell_bytes
        * math.prod(sorted((view.sizes[a] for a in view.separator), reverse=True)[:ancestors])
        for view in views
    )
    if needed > memory:
        raise InputError(
            f"with this max_dims its tables could take {show_bytes(needed)}, but memory is "
            f"limited to {show_bytes(memory)}. Lower max_dims, or raise the option memory"
        )


def cells_within(memory: int, view: View, copies: int) -> int:
    """The size of each of `copies` tables if every agent takes an equal share of `memory`."""
    share = memory * view.scale.share / len(view.agents)
    return min(int(share / view.scale.cell_bytes / copies), DEFAULT_CELLS)
