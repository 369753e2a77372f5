"""The one error that means "the input is at fault", and help with wording it."""

from collections.abc import Iterable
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
