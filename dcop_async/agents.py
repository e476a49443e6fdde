"""Everything that an algorithm is written with. The built-in ones use nothing else."""

from dcop_async.errors import InputError, unknown
from dcop_async.model.factor import Context, Factor, Row
from dcop_async.model.row_sum import RowSum
from dcop_async.model.scale import INFINITY, Cost, Scale
from dcop_async.model.table import Table
from dcop_async.model.view import View
from dcop_async.options import byte_size, choice, flag, number, option, show_bytes, whole
from dcop_async.ordering.arrange import Ordering
from dcop_async.runtime.agent import Agent, Options, on
from dcop_async.runtime.witness import Witness

__all__ = [
    "INFINITY",
    "Agent",
    "Context",
    "Cost",
    "Factor",
    "InputError",
    "Options",
    "Ordering",
    "Row",
    "RowSum",
    "Scale",
    "Table",
    "View",
    "Witness",
    "byte_size",
    "choice",
    "flag",
    "number",
    "on",
    "option",
    "show_bytes",
    "unknown",
    "whole",
]
