"""the searches that prove nothing: how fast they are, and how close they come."""

import time
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import CONFIGS, command, lorenz95_prior, process, report, timed
from targetctl import Prior, select
from targetctl.models.burgers import Burgers
from targetctl.observability.gramian import Window
from targetctl.observability.place import place
from tests.ensembles import make_dataset
from tests.routes import best_route, designed_route, small_case


def many_candidates(criterion):
    fields = make_dataset(
        members=51, spacing=0.25, lat=(0, 62.25), lon=(0, 99.75), variables=["u"], levels=[500]
    )
    now, later = fields["u"].values[:, :, 0].transpose(1, 2, 3, 0)
    prior = Prior(now.reshape(-1, 51), later[100:180:4, 200:300:4].reshape(-1, 51), error_std=2)
    assert prior.count == 100_000
    start = time.perf_counter()
    answer = select(prior, 20, criterion=criterion, search="exchange")
    seconds = time.perf_counter() - start
    greedy = select(prior, 20, criterion=criterion, search="greedy")
    print(f"{seconds:.1f} s, {answer.value / greedy.value - 1:.1%} above greedy")


def against_exact(criterion):
    shortfalls = np.empty((2, 100, 5))
    for case, n_s in np.ndindex(100, 5):
        exact, *others = (
            select(lorenz95_prior(case), n_s + 2, criterion=criterion, search=search).value
            for search in ("exact", "exchange", "greedy")
        )
        shortfalls[:, case, n_s] = 1 - np.array(others) / exact
    for name, short in zip(("exchange", "greedy"), shortfalls, strict=True):
        report(
            f"{name} against exact, {criterion}, 100 cases, n_s 2 to 6",
            f"the optimum in {(short < 1e-9).sum(axis=0).tolist()}; "
            f"at worst {short.max():.2%} short",
            "95; never 1%" if name == "exchange" else "",
        )


def main():
    for criterion in ("information", "variance"):
        code = f"from benchmarks.searches import many_candidates; many_candidates('{criterion}')"
        done = process("-c", code)
        report(
            f"exchange, {criterion}, 20 of 100,000",
            f"{done.output}, {done.megabytes:.0f} MB",
            "about 10 s, 1 GB",
        )
        against_exact(criterion)

    ratios = np.array(
        [designed_route(*small_case(k))[0] / best_route(*small_case(k)) for k in range(60)]
    )
    report(
        "routes against enumeration, 60 small cases",
        f"the optimum in {(ratios > 1 - 1e-9).sum()}; at worst {1 - ratios.min():.2%} short",
    )
    with TemporaryDirectory() as folder:
        done = command("run", CONFIGS / "storm_route.yaml", "-o", folder)
    summary, check = done.summary, done.summary["held_out"]
    report(
        "the storm's route",
        f"{summary['value']:.3f} against the track's {summary['compare']['approaches']:.3f}; "
        f"held out {check['targeted']:.3f} ± {check['standard_error']:.3f} "
        f"against {check['compare']['approaches']:.3f}; "
        f"design {summary['timings']['select']:.1f} s, whole run {done.seconds:.1f} s",
        "above 19.059 in 10 s",
    )
    runs = [
        timed(lambda s=seed: place(Burgers(), 7, window=Window(5), seed=s)) for seed in range(20)
    ]
    report(
        "multistart on Burgers, 20 seeds",
        f"index at worst {max(p.index for _, p in runs):.5f}; "
        f"at most {max(t for t, _ in runs):.1f} s",
        "1.76638 in 10 s",
    )
