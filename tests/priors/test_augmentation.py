import h5py
import numpy as np
import pytest

from targetctl.models.lorenz import Lorenz95
from targetctl.observability.gramian import Window, sensitivities
from tests import dense


def stored(tmp_path, file, *names):
    with h5py.File(tmp_path / "out" / file) as stage:
        return [stage[name][()] for name in names]


@pytest.mark.parametrize(
    ("times", "routine_steps"), [([0.05], [5]), ([0.15, 0.02], [2, 5, 10, 15]), ([0], [])]
)
def test_the_prior_is_the_forecast_conditioned_on_the_routine_network(
    toy, solve, tmp_path, times, routine_steps
):
    summary = solve(
        toy, candidates__time=times, compare={"far": [{"i": 9, "j": 3, "time": times[0]}]}
    )
    (ensemble,) = stored(tmp_path, "spinup.h5", "ensemble")

    def at(time):
        return Lorenz95(grid=(10, 3)).advance(ensemble, round(time * 100))

    wanted = np.vstack(
        [*(at(t)[:15] for t in sorted(times)), at(0.3)[[15, 16, 18, 19]], at(times[0])[26]]
    )
    expected = dense.covariance(wanted)
    if routine_steps:
        expected -= dense.signal_covariance(
            np.vstack([at(s / 100) for s in routine_steps]), 0.5, wanted
        )
    names = "candidates", "verification", "error_std", "weights"
    candidates, verification, error_std, weights = stored(tmp_path, "prior.h5", *names)
    rows = np.vstack([candidates, verification])
    assert rows @ rows.T / 59 == pytest.approx(expected[:-1, :-1])
    assert (set(error_std), set(weights)) == ({0.05}, {0.25})
    assert summary["prior_variance"] == pytest.approx(np.diag(expected)[-5:-1].mean())
    own, cross = expected[-1, -1] + 0.05**2, expected[-1, -5:-1]
    given = own - cross @ np.linalg.solve(expected[-5:-1, -5:-1], cross)
    assert summary["compare"]["far"] == pytest.approx(np.log(own / given) / 2)
    for entry in summary["selected"]:
        when, site = divmod(entry["index"], 15)
        assert (entry["time"], entry["i"], entry["j"]) == (
            sorted(times)[when],
            site // 3 + 1,
            site % 3 + 1,
        )


@pytest.mark.parametrize("search", ["greedy", "exchange", "exact"])
def test_observability_picks_grid_sites_on_the_leading_directions(toy, solve, tmp_path, search):
    window = {"horizon": 0.2, "samples": 4, "modes": 3}
    plans = {"ends": [{"i": 1, "j": 1}, "i5_j3"]}
    summary = solve(
        toy,
        select__criterion="observability",
        select__search=search,
        observability=window,
        compare=plans,
    )
    model = Lorenz95(grid=(10, 3))
    ensemble = model.advance(*stored(tmp_path, "spinup.h5", "ensemble"), 5)
    basis = np.linalg.eigh(np.cov(ensemble))[1][:, -3:]
    each = sensitivities(model, ensemble.mean(axis=1), basis, Window(0.2, 4)).site_gramians(
        np.arange(15)
    )
    indices = np.linalg.eigvalsh(each[:, None] + each)[..., 0] ** -0.5
    first, second = (entry["index"] for entry in summary["selected"])
    assert summary["value"] == pytest.approx(indices[first, second])
    assert summary["compare"]["ends"] == pytest.approx(indices[0, 14])
    if search != "greedy":
        assert summary["value"] == pytest.approx(indices[np.triu_indices(15, 1)].min())


def test_tracks_and_constraints_on_a_models_grid(toy, solve, tmp_path):
    (tmp_path / "t.csv").write_text("track,i,j\na,1,1\nb,10,1\na,2,2\nc,5,3\nd,4,1\n")
    keys = {"candidates__tracks": tmp_path / "t.csv", "candidates__region": {}, "select__n_s": 3}
    summary = solve(toy, **keys, select__min_separation=2, select__required=["b"])
    assert {entry["id"] for entry in summary["selected"]} == {"b", "c", "d"}
    summary = solve(
        toy,
        **keys,
        candidates__exclude={"i": [10, 1], "j": 1},
        compare={"x": ["c", "d"]},
        select={"n_s": 2},
    )
    assert summary["value"] == pytest.approx(summary["compare"]["x"])


def test_a_sensor_that_comes_later_sees_less_and_greedy_climbs_out_of_the_unobservable(toy, solve):
    toy["select"] = {"n_s": 4, "criterion": "observability", "search": "greedy"}
    plans = {str(t): [{"i": i, "j": 2, "time": t} for i in range(1, 6)] for t in (0.05, 0.2)}
    indices = solve(toy, candidates__time=[0.05, 0.2], compare=plans)["compare"]
    assert indices["0.05"] < indices["0.2"]
    window = {"horizon": 0.2, "samples": 1}
    summary = solve(toy, observability=window)
    assert [entry["gain"] for entry in summary["selected"][:2]] == [0, 0]
    assert [entry["index"] for entry in summary["selected"][:2]] != [0, 1]
