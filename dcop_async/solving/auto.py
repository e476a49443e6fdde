"""What runs when the user names no algorithm."""

from collections.abc import Iterator, Mapping
from typing import Any

from attrs import fields_dict, frozen

from dcop_async.algorithms.afb import Afb
from dcop_async.algorithms.dpop import Dpop, MemoryOption
from dcop_async.algorithms.lds_adopt import LdsAdopt
from dcop_async.algorithms.pt_isabb import PtIsabb
from dcop_async.algorithms.shared.discrepancies import ChangeOptions
from dcop_async.errors import InputError, located
from dcop_async.options import option_name, parse_options
from dcop_async.runtime.agent import Agent
from dcop_async.solving.plan import AUTO, Plan, Planner

SUMMARY = "Picks an exact algorithm that suits the problem."


@frozen(kw_only=True)
class Options(ChangeOptions, MemoryOption):
    pass


def choose(planner: Planner, given: Mapping[str, Any]) -> Iterator[Plan]:
    """The plans to run, one after the other."""
    with located(about=AUTO):
        options = parse_options(Options, given)

    def plan(algorithm: type[Agent]) -> Plan:
        known = fields_dict(algorithm.Options)
        return planner.plan(algorithm, {k: v for k, v in given.items() if option_name(k) in known})

    if options.max_changes is not None:
        yield plan(LdsAdopt)
    elif planner.outline.has_secrets:
        yield plan(PtIsabb)
    else:
        try:
            yield plan(Dpop)
        except InputError:
            yield plan(Afb)
