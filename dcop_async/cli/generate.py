"""`generate`: a random problem in a file."""

from collections.abc import Sequence
from typing import Any

import click

from dcop_async.cli.terminal import key_values
from dcop_async.errors import InputError


@click.command()
@click.argument("kind")
@click.option(
    "-o", "--option", "options", metavar="KEY=VALUE", multiple=True, help="See above; repeatable."
)
@click.option("--seed", metavar="N", help="The same seed gives the same problem.")
@click.option("--out", metavar="FILE", required=True, help="Ending in .yaml, .xml or .wcsp.")
def generate(kind: str, options: Sequence[str], seed: str | None, out: str) -> None:
    """Write a random problem from one of the papers.

    \b
    KIND                 Options, and their defaults
    graph-coloring       variables=10 values=3 density=2 max_cost=10000
    sensor-network       targets=9 slots=8
    meeting-scheduling   meetings=10 slots=8
    max-discsp           variables=10 values=10 density=0.4 tightness=0.9
    random-asymmetric    variables=10 values=3 density=0.25 max_cost=100
    asymmetric-max-dcsp  variables=10 values=10 density=0.4 tightness=0.5

    With committed=VALUE, every variable has promised that value.
    """
    from dcop_async import generators
    from dcop_async.formats.writing import save

    settings: dict[str, Any] = key_values(options)
    if settings.setdefault("seed", seed or 0) != seed and seed is not None:
        raise InputError("give the seed once")
    save(generators.generate(kind, **settings), out)
