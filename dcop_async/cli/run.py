"""`run`: solve one file."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from dcop_async.cli import terminal
from dcop_async.cli.terminal import ANSWER, INTERRUPTED, NO_ANSWER, key_values, print_rows

if TYPE_CHECKING:
    from dcop_async.solving.request import Request
    from dcop_async.solving.result import Result


@click.command()
@click.argument("file")
@click.option("-a", "--algorithm", metavar="NAME", help="See `algorithms`.  [default: auto]")
@click.option("-o", "--option", "options", metavar="KEY=VALUE", multiple=True, help="Its options.")
@click.option("--delay", metavar="SPEC", help="In milliseconds, such as 5 or 'uniform(1, 20)'.")
@click.option("--fifo/--no-fifo", default=None, help="Whether a link keeps messages in order.")
@click.option("--nccc-per-message", metavar="T", help="What a message adds to NCCC.")
@click.option("--seed", metavar="N", help="The same seed replays the same run.")
@click.option("--timeout", metavar="SECONDS", help="Then give the best so far.")
@click.option("--max-messages", metavar="N", help="Then give the best so far.")
@click.option("--real-time", is_flag=True, help="Wait the delays out.")
@click.option("--previous", metavar="FILE.json", help="Commit to the values of this result.")
@click.option("--measure", metavar="bytes|privacy", multiple=True, help="Slower metrics.")
@terminal.as_json
@click.option("--trace", metavar="FILE.jsonl", help="Write each message as a line of JSON.")
@terminal.verbose
def run(file: str, as_json: bool, trace: str | None, **flags: Any) -> int:
    """Solve a scenario or a problem file. Flags override the file."""
    from dcop_async.cli.watching import solve_watched
    from dcop_async.files import check_distinct
    from dcop_async.scenario import load_scenario
    from dcop_async.solving.api import tracing
    from dcop_async.solving.session import Session

    check_distinct([file, flags["previous"]], [trace])
    scenario = load_scenario(file)
    session = Session(scenario.problem, _overridden(scenario.request, **flags))
    with tracing(session, trace):
        result = terminal.run_async(solve_watched(session))
    if as_json:
        click.echo(json.dumps(result.as_dict(), allow_nan=False))
    else:
        _show(result)
    if result.stopped_by == "interrupt":
        return INTERRUPTED
    return NO_ANSWER if result.status == "unknown" else ANSWER


def _overridden(
    request: "Request",
    algorithm: str | None,
    options: Sequence[str],
    delay: str | None,
    fifo: bool | None,
    nccc_per_message: str | None,
    **settings: Any,
) -> "Request":
    from attrs import evolve, fields_dict

    from dcop_async.options import option_name

    def given(**values: Any) -> dict[str, Any]:
        return {name: value for name, value in values.items() if value is not None}

    network = evolve(
        request.network, **given(delay=delay, fifo=fifo, nccc_per_message=nccc_per_message)
    )
    request = evolve(request, network=network, **given(algorithm=algorithm, **settings))
    # The file's options were for the file's algorithm: keep those that this one has too.
    inherited = {option_name(name): value for name, value in request.options.items()}
    known = fields_dict(request.options_class)
    if dropped := [name for name in inherited if name not in known]:
        terminal.say(f"warning: {request.algorithm_name} ignores the file's {', '.join(dropped)}")
    kept = {name: value for name, value in inherited.items() if name in known}
    return evolve(request, options=kept | key_values(options))


def _show(result: "Result") -> None:
    stopped = f" (stopped by {result.stopped_by})" if result.stopped_by else ""
    rows = [
        ("status", result.status + stopped),
        ("cost", result.cost),
        ("bound", None if result.status == "optimal" else result.bound),
        ("worst case", result.worst_case),
        ("changes", result.changes),
        ("algorithm", f"{result.algorithm}, seed {result.seed}"),
    ]
    print_rows(row for row in rows if row[1] is not None)
    if result.assignment is not None:
        moved = {name: f"(was {move['from']})" for name, move in (result.moved or {}).items()}
        click.echo()
        print_rows(((n, f"= {v}", moved.get(n, "")) for n, v in result.assignment.items()), "  ")
    metrics = result.metrics
    by_type = ", ".join(f"{name} {count:,}" for name, count in metrics.messages_by_type.items())
    click.echo()
    loss = metrics.privacy_loss
    print_rows(
        [
            ("messages", f"{metrics.messages:,}" + (f" ({by_type})" if by_type else "")),
            ("cycles", f"{metrics.cycles:,}"),
            ("NCCC", f"{metrics.nccc:,} (of {metrics.checks:,} checks)"),
            *([("NCLO", f"{metrics.nclo:,}")] if metrics.nclo > metrics.nccc else []),
            *([] if metrics.bytes is None else [("bytes", f"{metrics.bytes:,}")]),
            *([] if loss is None else [("privacy loss", f"{loss:.1%}")]),
            ("virtual time", f"{metrics.virtual_time:,.10g} ms"),
            ("wall time", f"{metrics.wall_time:.3f} s"),
        ]
    )
