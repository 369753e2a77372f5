"""From a prior and a few settings to a selection."""

from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral, Real

from targetctl.arrays import Ints
from targetctl.errors import InputError, rough_count, rough_time, suggestion
from targetctl.parallel import Workers, serial_blas
from targetctl.progress import Progress, silent
from targetctl.selection.belief import Belief
from targetctl.selection.constraints import Constraints, Rules
from targetctl.selection.criteria import Information, Variance
from targetctl.selection.deadline import Deadline
from targetctl.selection.exact import Effort, Proof, effort, exact
from targetctl.selection.exchange import (
    RESTART_SECONDS,
    exchange,
    lowest_of_ties,
)
from targetctl.selection.feasibility import some_plan
from targetctl.selection.forward import UPDATE_SECONDS, ForwardInformation
from targetctl.selection.greedy import greedy, in_order_of_gain
from targetctl.selection.objective import Objective, gains_along
from targetctl.selection.prior import Prior
from targetctl.selection.result import Selection
from targetctl.selection.space import Space, scoring_seconds
from targetctl.selection.trees import Scoring

AUTO_SECONDS = 10.0
REFUSED_SECONDS = 3600.0


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to choose; :func:`select` describes the fields."""

    criterion: str = "information"
    search: str = "auto"
    direction: str = "backward"
    modes: int | None = None
    restarts: int | None = None
    max_subsets: float | None = None
    time_limit: float | None = None
    seed: int = 0


def select(
    prior: Prior,
    n_s: int | None = None,
    *,
    criterion: str = "information",
    search: str = "auto",
    direction: str = "backward",
    modes: int | None = None,
    constraints: Constraints | None = None,
    restarts: int | None = None,
    max_subsets: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> Selection:
    """Choose the ``n_s`` candidates that tell most about the verification rows.

    Args:
        prior: The ensemble.
        n_s: How many to choose. With a budget it may be left out, for as many as that buys.
        criterion: ``"information"`` or ``"variance"``.
        search: ``"exact"``, ``"greedy"``, ``"exchange"``, or ``"auto"``: exact where that takes
            seconds, else exchange.
        direction: ``"backward"``, or the equal but slow ``"forward"``, for information.
        modes: How many leading directions of the verification rows information keeps.
        constraints: Limits on the plan.
        restarts: How often exchange starts anew. The default depends on the problem's size.
        max_subsets: The largest exact search to accept, in place of "about an hour".
        time_limit: Seconds after which the best plan so far is returned.
        seed: For the restarts.

    Raises:
        InputError: A setting is wrong, or no plan keeps the constraints.

    >>> import numpy as np
    >>> state = np.random.default_rng(0).normal(size=(6, 200))
    >>> prior = Prior(state, verification=[2 * state[4] + state[1]], error_std=0.1)
    >>> answer = select(prior, 2)
    >>> answer.indices, answer.optimal
    ((4, 1), True)
    """
    for name, given, valid in (
        ("criterion", criterion, ("information", "variance")),
        ("search", search, ("auto", "exact", "greedy", "exchange")),
        ("direction", direction, ("backward", "forward")),
    ):
        if given not in valid:
            raise InputError(f"There is no {name} '{given}'. {suggestion(given, valid)}")
    for name, number, least in (
        ("n_s", n_s, 1),
        ("modes", modes, 1),
        ("restarts", restarts, 0),
        ("seed", seed, 0),
    ):
        if number is not None and not (isinstance(number, Integral) and number >= least):
            raise InputError(f"{name} is {number!r}. Give a whole number, {least} or more.")
    for name, limit in (("max_subsets", max_subsets), ("time_limit", time_limit)):
        if limit is not None and not (isinstance(limit, Real) and limit > 0):
            raise InputError(f"{name} is {limit!r}. Give a number above 0.")
    constraints = constraints or Constraints()
    if not (isinstance(prior, Prior) and isinstance(constraints, Constraints)):
        raise InputError("Give the arrays as a targetctl.Prior, and limits as Constraints.")
    settings = Settings(
        criterion=criterion,
        search=search,
        direction=direction,
        modes=modes,
        restarts=restarts,
        max_subsets=max_subsets,
        time_limit=time_limit,
        seed=seed,
    )
    with serial_blas():
        objective = criterion_of(Space(prior), settings)
        return choose(objective, Rules(constraints, prior.count, n_s), settings)


def criterion_of(
    space: Space, settings: Settings, start: Belief | None = None
) -> Information | Variance:
    if settings.criterion == "information":
        return Information(space, start, settings.modes)
    return Variance(space, start)


def expected_scoring(sizes: Ints, members: int, settings: Settings) -> Scoring:
    """How fast candidates with these numbers of rows will be scored, before there is a prior."""
    if settings.criterion == "information" and settings.direction == "forward":
        return Scoring(len(sizes) * UPDATE_SECONDS, one_at_a_time=True)
    seconds = scoring_seconds(sizes, min(members, int(sizes.sum())))
    return Scoring(seconds, single_rows=sizes.max() == 1 and settings.criterion != "observability")


def resolve_search(settings: Settings, work: Effort) -> str:
    """The search that will run. One that would take hours is refused."""
    too_many = work.seconds > REFUSED_SECONDS and settings.time_limit is None
    if settings.max_subsets is not None:
        too_many = work.subsets > settings.max_subsets
    if settings.search == "auto":
        return "exchange" if too_many or work.seconds > AUTO_SECONDS else "exact"
    if settings.search == "exact" and too_many:
        raise InputError(
            f"An exact search has {rough_count(work.subsets)} subsets to go through, which could "
            f"take {rough_time(work.seconds)}. Use search: exchange; or set select.time_limit; or "
            "raise select.max_subsets above that count."
        )
    return settings.search


def find_plan(
    objective: Objective,
    rules: Rules,
    settings: Settings,
    deadline: Deadline,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> tuple[str, list[int], Proof | None]:
    """The search as resolved, its plan in no special order, and its proof if it was exact."""
    work = effort(Scoring.of(objective), rules)
    search = resolve_search(settings, work)
    plan = greedy(objective, rules)
    if search == "greedy" or _one_step(rules):
        return search, plan, Proof(plan, None, work.subsets) if search == "exact" else None
    improved = partial(exchange, objective, rules, plan, seed=settings.seed, deadline=deadline)
    if search == "exchange":
        return search, improved(restarts=settings.restarts, progress=progress), None
    # The exchange only supplies a start, so it gets a small share of the time.
    if work.seconds > 4 * len(plan) * objective.seconds:
        plan = improved(restarts=None, allowance=min(RESTART_SECONDS, work.seconds / 30))
    proof = exact(objective, rules, plan, deadline=deadline, workers=workers, progress=progress)
    return search, proof.plan, proof


def repeatable(settings: Settings) -> Settings:
    """The settings for repeating a search many times: never a long one, and no clock has a say."""
    search = "auto" if settings.search == "exact" else settings.search
    return replace(settings, search=search, direction="backward", time_limit=None, max_subsets=None)


def plan_for(objective: Objective, rules: Rules, settings: Settings) -> list[int]:
    """Just the plan of a repeated search."""
    return find_plan(objective, rules, repeatable(settings), Deadline())[1]


def _one_step(rules: Rules) -> bool:
    """With at most one candidate to choose, even the greedy search tries every plan."""
    return rules.size is not None and rules.size - len(rules.required) <= 1


def choose(
    objective: Objective,
    rules: Rules,
    settings: Settings,
    *,
    deadline: Deadline | None = None,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> Selection:
    """Run a search on any objective, and check its answer against the rules."""
    deadline = deadline or Deadline(settings.time_limit)
    searched = objective
    if settings.direction == "forward" and isinstance(objective, Information):
        searched = ForwardInformation(objective)
    some_plan(rules)
    search, plan, proof = find_plan(searched, rules, settings, deadline, workers, progress)
    if search != "greedy":
        plan = in_order_of_gain(objective, rules, lowest_of_ties(objective, rules, plan))
    rules.verify(plan)
    value = searched.value(plan)
    optimal = _one_step(rules) or (proof is not None and proof.open_bound is None)
    return Selection(
        criterion=settings.criterion,
        search=search,
        indices=tuple(int(index) for index in plan),
        gains=gains_along(searched, plan),
        value=value,
        optimal=optimal,
        upper_bound=None if proof is None else max(value, proof.open_bound or 0.0),
        subsets_scored=None if proof is None else float(proof.scored),
        stopped=None if optimal or search == "greedy" else deadline.reason,
    )
