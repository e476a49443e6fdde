"""Tools for testing an algorithm: a check against enumeration, and a stage for races."""

from dcop_async.testing.cases import Case
from dcop_async.testing.enumeration import check
from dcop_async.testing.stage import Stage

__all__ = ["Case", "Stage", "check"]
