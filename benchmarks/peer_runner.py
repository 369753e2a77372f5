"""Runs in the peers' own environment: one task, on the arrays in an .npz file. Prints JSON."""

import json
import sys
import time
from statistics import median

import numpy as np


def timed(function, repeats):
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return median(times[1:]), result


def dapper(data):
    """Time per cycle of EnKF("Sqrt") on its Lorenz-96 model of the same size."""
    import dapper.mods as modelling
    from dapper.da_methods import EnKF
    from dapper.mods.Lorenz96 import step, x0

    observing = modelling.partial_Id_Obs(324, data["sites"]) | {"noise": 0.04}
    times = modelling.Chronology(0.01, dko=5, Ko=9, BurnIn=0)
    start = modelling.GaussRV(mu=x0(324), C=0.01)
    model = modelling.HiddenMarkovModel(
        {"M": 324, "model": step, "noise": 0}, observing, times, start
    )
    truth, readings = model.simulate()
    seconds, _ = timed(
        lambda: EnKF("Sqrt", N=1024, infl=1.005).assimilate(model, truth, readings), 2
    )
    return {"seconds": seconds / len(readings)}


def submodlib(data):
    """It adds λ to both diagonals; taking it off the queries' leaves them free of noise."""
    from submodlib import LogDeterminantMutualInformationFunction as Information

    own, cross, queries = data["own"], data["cross"], data["queries"] - np.eye(len(data["queries"]))

    def build():
        return Information(len(own), len(queries), 1.0, own, cross, queries)

    building, function = timed(build, 1)
    seconds, picks = timed(lambda: function.maximize(int(data["n_s"]), show_progress=False), 1)
    return {"building": building, "seconds": seconds, "picks": [pick for pick, _ in picks]}


def pysensors(data):
    from pysensors.basis import SVD
    from pysensors.reconstruction import SSPOR

    n_s = int(data["n_s"])
    model = SSPOR(basis=SVD(n_basis_modes=n_s, random_state=0), n_sensors=n_s)
    return {"picks": model.fit(data["rows"].T, seed=0).get_selected_sensors().tolist()}


if __name__ == "__main__":
    task = {"dapper": dapper, "submodlib": submodlib, "pysensors": pysensors}[sys.argv[1]]
    result = task(np.load(sys.argv[2]))
    print("\n" + json.dumps(result))
