"""Mini-bucket elimination: lower bounds from tables of a chosen size.

Dechter and Rish, "Mini-Buckets: A General Scheme for Bounded Inference", 2003. The tables that
mention an agent are split into groups, and the agent is eliminated from each group on its own.
"""

import math
from collections.abc import Sequence

from attrs import Factory, define

from dcop_async.agents import Table, View


@define
class MiniBucket:
    dims: set[int] = Factory(set)
    tables: list[Table] = Factory(list)


def partition(
    view: View, tables: Sequence[Table], cells: int, memory: int
) -> tuple[list[MiniBucket], list[Table]]:
    """Groups that span at most `cells` entries, and whose results together fit in `memory` bytes.

    Also returns the tables that only pass through. No group is smaller than one table.
    """
    while True:
        buckets, passing = _pack(view, tables, cells)
        needed = sum(_cells(view, each.dims - {view.me}) for each in buckets)
        if needed * view.scale.cell_bytes <= memory or cells <= 1:
            return buckets, passing
        cells = min(cells, max(_cells(view, each.dims) for each in buckets)) // 2


def _pack(view: View, tables: Sequence[Table], cells: int) -> tuple[list[MiniBucket], list[Table]]:
    """Largest first, each into the group that it enlarges least."""
    buckets: list[MiniBucket] = []
    passing = []
    for table in sorted(tables, key=lambda t: (view.me not in t.dims, -t.array.size)):
        dims, mentions_me = set(table.dims), view.me in table.dims
        fitting = [
            bucket
            for bucket in buckets
            if dims <= bucket.dims or (mentions_me and _cells(view, dims | bucket.dims) <= cells)
        ]
        if fitting:
            bucket = min(fitting, key=lambda bucket: _cells(view, dims - bucket.dims))
            bucket.dims |= dims
            bucket.tables.append(table)
        elif mentions_me:
            buckets.append(MiniBucket(dims, [table]))
        else:
            passing.append(table)
    return buckets, passing


def _cells(view: View, dims: set[int]) -> int:
    return math.prod(map(view.sizes.__getitem__, dims))
