"""The selection stage: search, score the user's plans, and say how far to trust the answer."""

from collections.abc import Callable
from dataclasses import replace
from math import comb
from typing import Any

import numpy as np

from targetctl.arrays import Ints
from targetctl.errors import InputError, rough_count, rough_time, within
from targetctl.observability.sites import SmallestEigenvalue
from targetctl.priors.problem import Plan, Problem
from targetctl.selection.constraints import Constraints, Rules
from targetctl.selection.criteria import Information, Variance
from targetctl.selection.deadline import Deadline
from targetctl.selection.exact import effort
from targetctl.selection.feasibility import some_plan
from targetctl.selection.objective import Objective
from targetctl.selection.reliability import reliability
from targetctl.selection.result import Selection
from targetctl.selection.search import (
    Settings,
    choose,
    criterion_of,
    expected_scoring,
    repeatable,
    resolve_search,
)
from targetctl.selection.space import Space
from targetctl.store.answer import Answer, OwnPlan
from targetctl.store.summary import reported
from targetctl.workflow.keys import digest
from targetctl.workflow.plan_limits import PlanLimits
from targetctl.workflow.session import Session

# Bar charts are drawn for the first few choices among a list short enough to label.
MOST_ROUNDS, MOST_BARS = 3, 200


def settings_of(keys: Any, modes: int | None) -> Settings:
    names = ("criterion", "search", "direction", "restarts", "max_subsets", "time_limit")
    return Settings(modes=modes, seed=keys.seed, **{n: getattr(keys.select, n) for n in names})


def rules_for(constraints: Constraints, count: int, size: int | None) -> Rules:
    with within("select"):
        if size is None and constraints.budget is None:
            raise InputError("n_s is missing. Say how many candidates to choose, or give a budget.")
        rules = Rules(constraints, count, size)
        some_plan(rules)
    return rules


def foresee(limits: PlanLimits, rows: Ints, members: int, settings: Settings) -> list[str]:
    """Refuse now what the search would refuse later, and describe what it will do."""
    constraints, lines = limits.constraints(), []
    limits.named_plans()
    for size in limits.keys.select.sizes:
        rules = rules_for(constraints, limits.places.count, size)
        work = effort(expected_scoring(rows, members, settings), rules)
        with within("select.search"):
            search = resolve_search(settings, work)
        time = f", {rough_time(work.seconds)} on one core before pruning" * (search == "exact")
        lines.append(
            f"Search: {search} for {settings.criterion}, {size or 'any number'} of "
            f"{rules.count:,} ({rough_count(work.subsets)} subsets{time})"
        )
    return lines


def selection_stage(
    session: Session,
    prior_key: str,
    limits: PlanLimits,
    settings: Settings,
    compute: Callable[[], Answer],
    *more_inputs: Any,
) -> Answer:
    plans = limits.named_plans()
    inputs = settings, limits.keys.select.sizes, limits.constraints(), plans, more_inputs
    return session.stage(
        "select",
        "selection.h5",
        Answer,
        digest(prior_key, inputs),
        compute,
        basis=prior_key,
        complete=lambda answer: not any(selection.stopped for selection in answer.selections),
    )


def study_basis(problem_key: str, limits: PlanLimits, settings: Settings) -> str:
    size = limits.keys.select.sizes[-1]
    return digest(problem_key, repeatable(settings), size, limits.constraints())


def subset_sizes(given: list[int] | None, members: int) -> list[int]:
    """By default ten round sizes: 100 to 1,000 for the paper's 1,024 members."""
    step = max(1, int(float(f"{members / 10:.0e}")))
    step = step if 10 * step <= members else max(1, members // 10)
    sizes = sorted(
        set(given or [size for size in range(step, members + 1, step) if size >= 4][:10])
    )
    if not sizes or sizes[-1] > members:
        raise InputError(
            f"montecarlo.ensemble_size.sizes: the ensemble has {members} members. "
            "Give sizes from 4 up to that."
        )
    return sizes


def objective_of(problem: Problem, space: Space, settings: Settings) -> Objective:
    if settings.criterion == "observability" and problem.gramians:
        return SmallestEigenvalue(problem.gramians.sites, problem.gramians.background)
    return criterion_of(space, settings)


def search_each_size(
    session: Session, objective: Objective, limits: PlanLimits, settings: Settings
) -> tuple[Selection, ...]:
    constraints, deadline, selections = limits.constraints(), Deadline(settings.time_limit), []
    for size in limits.keys.select.sizes:
        rules = rules_for(constraints, objective.count, size)
        with session.monitor("Search") as progress:
            watched: dict[str, Any] = {"workers": session.workers, "progress": progress}
            selections.append(choose(objective, rules, settings, deadline=deadline, **watched))
    return tuple(selections)


def own_plan_spaces(problem: Problem, limits: PlanLimits) -> dict[str, Space]:
    """For each of the user's plans, a space whose only candidate is that plan."""
    prior, spaces = problem.prior, {}
    for name, indices in limits.named_plans().items():
        rows = np.concatenate([np.flatnonzero(prior.groups == index) for index in [-1, *indices]])
        plan = Plan(prior.candidates[rows], prior.error_std[rows], np.empty((0, 2)))
        if placed := problem.plans.get(name):
            stacked = np.concatenate([plan.rows, placed.rows])
            plan = Plan(stacked, np.append(plan.error_std, placed.error_std), placed.points)
        spaces[name] = Space(plan.prior(prior), compact=False)
    return spaces


def _own_plans(problem: Problem, limits: PlanLimits, settings: Settings) -> dict[str, OwnPlan]:
    if settings.criterion != "observability" or problem.gramians is None:
        spaces = own_plan_spaces(problem, limits)
        return {name: OwnPlan(criterion_of(s, settings).value([0])) for name, s in spaces.items()}
    gramians, plans = problem.gramians, {}
    placed = dict(zip(problem.plans, gramians.plans, strict=True))
    for name, indices in limits.named_plans().items():
        background = gramians.background + placed.get(name, 0)
        plans[name] = OwnPlan(SmallestEigenvalue(gramians.sites, background).value(indices))
    return plans


def answer_for(
    problem: Problem,
    space: Space,
    limits: PlanLimits,
    settings: Settings,
    search: Callable[[Objective], tuple[Selection, ...]],
) -> Answer:
    """What every kind of problem reports about the plans that ``search`` finds."""
    objective, prior, constraints = (
        objective_of(problem, space, settings),
        problem.prior,
        limits.constraints(),
    )
    selections = search(objective)
    plan = list(selections[-1].indices)
    shown = min(len(plan), MOST_ROUNDS) if prior.count <= MOST_BARS else 1
    rounds = np.array(
        [objective.extended(plan[:k]) - objective.value(plan[:k]) for k in range(shown)]
    )
    for k, gains in enumerate(rounds):
        gains[plan[:k]] = 0
    answer = Answer(
        selections=selections,
        rounds=np.maximum(rounds, 0),
        excluded=np.asarray(constraints.excluded),
        variance_removed=Variance(space).value(plan) / (prior.variance or 1),
        compare=_own_plans(problem, limits, settings),
        cost=None if constraints.cost is None else float(np.asarray(constraints.cost)[plan].sum()),
    )
    if isinstance(objective, Information):
        modes, fixed = len(objective.modes), len(set(constraints.required))
        trust = reliability(
            answer.selection.value,
            m=prior.freedom,
            n=int(space.sizes[plan].sum()),
            modes=modes,
            plans=comb(prior.count - len(answer.excluded) - fixed, len(plan) - fixed),
        )
        answer = replace(answer, modes=modes, mode_share=objective.share, reliability=trust)
    return replace(answer, warnings=tuple(_warnings(problem, answer)))


def _warnings(problem: Problem, answer: Answer) -> list[str]:
    warnings, prior, best = [], problem.prior, answer.selection
    for selection in answer.selections:
        if selection.stopped:
            cause = "was interrupted" if selection.stopped == "interrupt" else "ran out of time"
            bound = ""
            if selection.upper_bound is not None:
                bound = f" No plan is better than {reported(selection.upper_bound, best.criterion):.6g}."
            warnings.append(
                f"The search for {len(selection.indices)} {cause}; this is its best plan so far.{bound}"
            )
    if prior.variance == 0:
        warnings.append(
            "The members agree throughout the verification region: nothing can be gained."
        )
    elif best.value == 0 and best.criterion == "observability":
        warnings.append(
            "The plan is unobservable: some direction of the basis escapes all its sensors. Raise "
            "n_s, lower observability.modes, or set observability.background_weight."
        )
    elif best.value == 0:
        warnings.append(
            "No candidate tells anything about the verification region: the plan is arbitrary."
        )
    elif answer.modes is not None and answer.reliability is None:
        warnings.append(
            f"The plan's observations and the {answer.modes} verification modes together outnumber "
            f"the ensemble's {prior.freedom} degrees of freedom, so this information is mostly chance. "
            "Lower verification.modes or n_s, or use criterion: variance."
        )
    return warnings
