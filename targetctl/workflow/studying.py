"""Running a scenario's studies, with every finished trial kept."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, get_args

import numpy as np

from targetctl.arrays import Floats, Ints
from targetctl.errors import InputError, suggestion, within
from targetctl.parallel import run_tasks, threads
from targetctl.scenario.common import Signal
from targetctl.scenario.loading import Scenario
from targetctl.store.results import STUDY_OUTCOMES, UNROTATED_FILE, study_file
from targetctl.studies.signal import Calibration, calibrate
from targetctl.studies.trials import Study, Trial, run_trial, stack
from targetctl.workflow.job import Job, Prepared
from targetctl.workflow.keys import digest
from targetctl.workflow.session import Session


@dataclass(frozen=True, eq=False)
class Trials:
    """Finished trials, stacked in the order of their ``numbers``."""

    numbers: Annotated[Ints, "trial"]
    arrays: dict[str, Floats]


def trials_file(name: str) -> str:
    return f"montecarlo/{name}.trials.h5"


def prepare_studies(
    scenario: Scenario[Any], job: Job, names: Sequence[str] | None
) -> dict[str, Prepared | Calibration]:
    """The named studies, with defaults where the scenario is silent; else those that it lists.

    A user's table of signals needs no trials, so it comes back done.
    """
    section = scenario.keys.montecarlo
    offered = type(section).model_fields
    prepared: dict[str, Prepared | Calibration] = {}
    for name in [n for n, keys in section if keys is not None] if names is None else names:
        if name not in offered:
            raise InputError(
                f"This kind of scenario has no study '{name}'. {suggestion(name, offered)}"
            )
        keys = getattr(section, name)
        if name == "signal":
            prepared[name] = _calibration(scenario, keys)
        elif name == "ensemble_size" and getattr(scenario.keys, "routes", None):
            raise InputError("routes: the study ensemble_size is for sites, probes and tracks.")
        else:
            prepared[name] = job.study(name, keys or get_args(offered[name].annotation)[0]())
    return prepared


def default_studies(scenario: Scenario[Any]) -> list[str] | None:
    """Without a section `montecarlo`, the command runs the first study of the scenario's kind."""
    section = scenario.keys.montecarlo
    return None if any(keys is not None for _, keys in section) else [next(iter(dict(section)))]


def _calibration(scenario: Scenario[Any], keys: Signal | None) -> Calibration:
    with within("montecarlo.signal"):
        if keys is None:
            raise InputError("it is missing. Give the path of your table of signals.")
        table = scenario.table(keys.table, ["predicted", "realised"])
        realised = table.numbers("realised")
        cases = (
            np.unique(table.labels("case"), return_inverse=True)[1] if table.has("case") else None
        )
        reduction = table.numbers("reduction") if table.has("reduction") else None
        squared = realised if keys.squared else realised**2
        return calibrate(table.numbers("predicted"), squared, cases, reduction)


def run_study(
    session: Session, name: str, prepared: Prepared | Calibration, main: Any, basis: str
) -> Any:
    stage = partial(session.stage, name, study_file(name), STUDY_OUTCOMES[name], basis=basis)
    if isinstance(prepared, Calibration):
        return stage(digest(basis, prepared), lambda: prepared)
    key = digest(basis, prepared.inputs)

    def compute() -> Any:
        study = prepared.make(session, main)
        return study.summarise(_trials(session, name, study, prepared.trials, key, basis))

    return stage(digest(key, prepared.trials), compute)


def _trials(
    session: Session, name: str, study: Study[Any], count: int, key: str, basis: str
) -> Trial:
    file, done = trials_file(name), {}
    if stored := session.find(file, Trials, lambda header: header.key == key):
        for row, number in enumerate(stored.numbers.tolist()):
            done[number] = {label: values[row] for label, values in stored.arrays.items()}

    def record() -> Trials:
        return Trials(np.array(sorted(done)), dict(stack([done[n] for n in sorted(done)])))

    if missing := [number for number in range(count) if number not in done]:
        checkpoints = session.checkpoints(file, key, basis)
        results = run_tasks(session.workers or threads(1), run_trial, study, missing)
        try:
            with session.monitor(f"Study {name}") as progress, closing(results):
                for finished, (number, trial) in enumerate(results, count - len(missing) + 1):
                    done[number] = dict(trial)
                    checkpoints.offer(record)
                    progress(finished, count)
        finally:
            if done:
                checkpoints.save(record())
    return stack([done[number] for number in range(count)])


def still_valid(session: Session, basis: str, fresh: Sequence[str]) -> dict[str, Any]:
    """Studies from earlier runs that still describe this scenario. Their trials are kept too."""
    outcomes: dict[str, Any] = {}
    for name, kind in STUDY_OUTCOMES.items():
        file = study_file(name)
        if name not in fresh and (found := session.find(file, kind, lambda h: h.built_on == basis)):
            outcomes[name] = found
            session.files.add(file)
        if session.find(trials_file(name), Trials, lambda header: header.built_on == basis):
            session.files.add(trials_file(name))
    if study_file("ensemble_size") in session.files and session.folder.versions(UNROTATED_FILE):
        session.files.add(UNROTATED_FILE)
    return outcomes
