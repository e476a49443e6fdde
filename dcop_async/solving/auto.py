"""What runs when the user names no algorithm."""

from collections.abc import Iterator, Mapping
from typing import Any

from dcop_async.algorithms.afb import Afb
from dcop_async.algorithms.dpop import Dpop
from dcop_async.errors import InputError, located
from dcop_async.options import parse_options
from dcop_async.solving.plan import AUTO, Plan, Planner

SUMMARY = "DPOP where its tables fit, else search."
Options = Dpop.Options


def choose(planner: Planner, given: Mapping[str, Any]) -> Iterator[Plan]:
    """The plans to run, one after the other."""
    with located(about=AUTO):
        order = parse_options(Options, given).order
    try:
        yield planner.plan(Dpop, given)
    except InputError:
        yield planner.plan(Afb, {"order": order})
