"""The one error that means "the input is at fault", and help with wording it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the cure; the command exits with status 2."""


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, cutting a long list in the middle."""
    names = [str(item) for item in items]
    if len(names) > most:
        names = [*names[: most - 2], f"... ({len(names)} in all)", names[-1]]
    return ", ".join(names) or "none"


def suggestion(name: object, valid: Iterable[object]) -> str:
    """A sentence that points from a wrong name to the nearest valid one, and lists them all."""
    names = {str(item).lower(): str(item) for item in valid}
    nearest = get_close_matches(str(name).lower(), names, n=1)
    guess = f"Did you mean '{names[nearest[0]]}'? " if nearest else ""
    return f"{guess}Choose from: {listing(names.values(), 20)}."


def rough_count(count: int) -> str:
    """A whole number of any size, in full while that stays readable."""
    return f"{count:,}" if count < 10**18 else f"{Decimal(count):.1e}"


def rough_time(seconds: float) -> str:
    for unit, length in (("years", 3.156e7), ("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return (
                f"{seconds / length:.3g} {unit}"
                if seconds > 3e10
                else f"{seconds / length:.0f} {unit}"
            )
    return f"{seconds:.0f} seconds" if seconds >= 2 else "a second or so"


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the file or the key in front of any complaint about the input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
