"""How long loops report without knowing about a terminal."""

from collections.abc import Callable

Progress = Callable[[float, float], None]
"""Called with the work done so far and the work in all."""


def silent(done: float, total: float) -> None:
    """Report to no one."""
