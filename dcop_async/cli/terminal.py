"""What the verbs share: exit statuses, safe text, common flags and the event loop."""

import logging
import sys
from collections.abc import Coroutine, Iterable, Sequence
from typing import Any, TypeVar

import click

from dcop_async.errors import InputError, brief, printable

T = TypeVar("T")
ANSWER, FAULT, BAD_INPUT, NO_ANSWER, INTERRUPTED = 0, 1, 2, 3, 130


def say(message: str) -> None:
    """To standard error, where all but results go."""
    click.echo("\n".join(map(printable, message.split("\n"))), err=True)


def print_rows(rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Aligned columns. No line is wrapped or cut, so the output can be searched."""
    from rich.cells import cell_len

    table = [[printable(cell) for cell in row] for row in rows]
    widths = [min(max(map(cell_len, column)), 40) for column in zip(*table)]
    for row in table:
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths))
        click.echo(indent + "  ".join(padded).rstrip())


def key_values(settings: Sequence[str]) -> dict[str, str]:
    for setting in settings:
        if "=" not in setting:
            raise InputError(f"write an option as KEY=VALUE, not {brief(setting)}")
    pairs = (setting.split("=", 1) for setting in settings)
    return {key.strip().lower().replace("-", "_"): value.strip() for key, value in pairs}


def run_async(work: Coroutine[Any, Any, T]) -> T:
    if sys.platform == "win32":
        import asyncio

        return asyncio.run(work)
    import uvloop

    return uvloop.run(work)


def _show_logs(context: click.Context, _: click.Parameter, level: int) -> None:
    if level:
        handler, logger = logging.StreamHandler(), logging.getLogger("dcop_async")
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        logger.addHandler(handler)
        logger.setLevel(logging.INFO if level == 1 else logging.DEBUG)


verbose = click.option(
    "-v",
    "--verbose",
    count=True,
    expose_value=False,
    callback=_show_logs,
    help="Log to standard error; -vv logs every message.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
