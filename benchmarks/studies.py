"""the Monte Carlo studies."""

import shutil
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measuring import CONFIGS, command, report


def study(folder, scenario, name, *settings, flags=(), **environment):
    """Seconds in the study itself, from a folder that holds at most the stages before it."""
    shutil.rmtree(Path(folder, "montecarlo"), ignore_errors=True)
    flags = [
        *flags,
        *(w for setting in settings for w in ("--set", f"montecarlo.{name}.{setting}")),
    ]
    arguments = CONFIGS / scenario, "-o", folder, "--study", name, "--no-plots", *flags
    return command("montecarlo", *arguments, **environment).summary["timings"][name]


def main():
    with TemporaryDirectory() as folder:
        for what, settings, target in (
            (
                "the paper's experiment, 10 sizes × 50 subsets",
                ("cases=1", "without_rotation=no"),
                "10 s",
            ),
            ("the same over 5 cases, with and without rotation", (), ""),
        ):
            seconds = study(folder, "lorenz95.yaml", "ensemble_size", *settings)
            report(what, f"{seconds:.1f} s", target)
        twin = folder, "lorenz95.yaml", "twin", "cases=80"
        pairs = [
            (study(*twin, NUMBA_NUM_THREADS="1"), study(*twin, flags=["--workers", "2"]))
            for _ in range(3)
        ]
        one, two = map(median, zip(*pairs, strict=True))
        report(
            "80 twin cases",
            f"one thread {one:.0f} s; two workers {two:.0f} s; {one / two:.2f}×",
            "1.7×",
        )
    with TemporaryDirectory() as folder:
        seconds = study(folder, "burgers.yaml", "fourdvar", "robustness=false")
        report("4D-Var, 200 trials", f"{seconds:.1f} s", "15 s")
        report("  with the robustness cases", f"{study(folder, 'burgers.yaml', 'fourdvar'):.1f} s")
