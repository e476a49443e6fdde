"""Mini-bucket elimination: lower bounds from tables of a chosen size.

Dechter and Rish, "Mini-Buckets: A General Scheme for Bounded Inference", 2003. The tables that
mention an agent are split into groups, and the agent is eliminated from each group on its own.
"""

import math
from collections.abc import Iterable, Sequence

from attrs import Factory, define

from dcop_async.agents import Table, View


@define
class MiniBucket:
    dims: set[int] = Factory(set)
    tables: list[Table] = Factory(list)


def partition(
    view: View, own: Sequence[Table], inferred: Iterable[Table], cells: int, memory: int
) -> tuple[list[MiniBucket], list[Table]]:
    """Groups that span at most `cells` entries, and whose results together fit in `memory` bytes.

    No group is smaller than one table. Also returns the inferred tables that only pass through.
    """
    mine = list(own)
    others: list[Table] = []
    for table in inferred:
        (mine if view.me in table.dims or not table.dims else others).append(table)
    while True:
        buckets = _pack(view, mine, cells)
        needed = sum(_cells(view, each.dims - {view.me}) for each in buckets)
        if needed * view.scale.cell_bytes <= memory or cells <= 1:
            break
        cells = min(cells, max(_cells(view, each.dims) for each in buckets)) // 2
    passing: list[Table] = []
    for table in others:  # one that adds no dimension is cheaper to carry inside another
        homes = (each.tables for each in buckets if each.dims.issuperset(table.dims))
        next(homes, passing).append(table)
    return buckets, passing


def _pack(view: View, tables: Sequence[Table], cells: int) -> list[MiniBucket]:
    """Largest first, each into the group that it enlarges least."""
    buckets: list[MiniBucket] = []
    for table in sorted(tables, key=lambda table: -table.array.size):
        dims = set(table.dims)
        fitting = [b for b in buckets if dims <= b.dims or _cells(view, dims | b.dims) <= cells]
        if fitting:
            bucket = min(fitting, key=lambda bucket: _cells(view, dims - bucket.dims))
            bucket.dims |= dims
            bucket.tables.append(table)
        else:
            buckets.append(MiniBucket(dims, [table]))
    return buckets


def _cells(view: View, dims: set[int]) -> int:
    return math.prod(map(view.sizes.__getitem__, dims))
