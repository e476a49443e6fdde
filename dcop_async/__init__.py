"""An asyncio runtime and solver for distributed constraint optimization (DCOP)."""

from typing import TYPE_CHECKING, Any

from dcop_async.errors import DcopError, DcopWarning, InputError, SolverError

if TYPE_CHECKING:
    from dcop_async._public import (
        FORBIDDEN,
        Metrics,
        Network,
        Problem,
        Result,
        generate,
        load,
        save,
        solve,
    )

__all__ = [
    "FORBIDDEN",
    "DcopError",
    "DcopWarning",
    "InputError",
    "Metrics",
    "Network",
    "Problem",
    "Result",
    "SolverError",
    "generate",
    "load",
    "save",
    "solve",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Load the solver on first use, so that `--help` need not import numpy and networkx."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from dcop_async import _public

        return getattr(_public, name)

    def __dir__() -> list[str]:
        return __all__
