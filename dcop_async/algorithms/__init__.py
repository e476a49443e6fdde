"""The built-in algorithms, one module each."""

from dcop_async.agents import Agent
from dcop_async.algorithms.afb import Afb
from dcop_async.algorithms.bnb_adopt import BnbAdopt
from dcop_async.algorithms.dpop import Dpop
from dcop_async.algorithms.sbb import Sbb

BUILT_IN: dict[str, type[Agent]] = {
    algorithm.name: algorithm
    for algorithm in (
        BnbAdopt,
        Afb,
        Sbb,
        Dpop,
    )
}
