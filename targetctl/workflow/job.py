"""What the three kinds of scenario have in common."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from targetctl.observability.placement import Placement
from targetctl.store.results import Targeted
from targetctl.studies.trials import Study
from targetctl.workflow.session import Session


class Prepared(NamedTuple):
    """A study whose settings have been checked. ``make`` does the costly set-up."""

    make: Callable[[Session, Any], Study[Any]]
    trials: int
    inputs: Any


class Job(Protocol):
    """A scenario whose tables have been read and whose keys agree with them."""

    def describe(self) -> list[str]:
        """Check all that can be checked without the work, and say what the work would be."""

    def solve(self, session: Session) -> Targeted | Placement: ...

    def basis(self, main: Any) -> str:
        """The key of all that the studies share, which tells whether a stored one still applies."""

    def study(self, name: str, keys: Any) -> Prepared: ...
