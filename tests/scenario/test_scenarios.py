import json
from datetime import datetime, timedelta

import jsonschema
import pytest
import yaml

from targetctl import InputError
from targetctl.scenario.loading import json_schema, load_scenario, parse_overrides
from targetctl.scenario.times import parse_time
from tests.helpers import ROOT

STORM = (ROOT / "configs/storm_tracks.yaml").read_text()
LORENZ = (ROOT / "configs/lorenz95.yaml").read_text()


@pytest.fixture
def load(tmp_path):
    def read(content, *assignments):
        (tmp_path / "s.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(tmp_path / "s.yaml", parse_overrides(assignments))

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_line_ends(load, encoding):
    assert load(f"# 48°N\n{STORM}".replace("\n", "\r\n").encode(encoding)).keys == load(STORM).keys


def test_a_scenario_pasted_from_a_web_page(load):
    assert load(STORM.replace(": ", ":\xa0").replace("  ", "\xa0 ")).keys == load(STORM).keys


def test_names_stay_text_and_numbers_are_numbers(load):
    text = STORM + "compare:\n  no: [007, 1.10, off, null, 1:30]\n  2013: [1e3]\n"
    keys = load(text, "candidates.error_std.10fg3=1e-3", "select.restarts=1e2", "held_out=off").keys
    assert {name: [e.id for e in plan] for name, plan in keys.compare.items()} == {
        "no": ["007", "1.10", "off", "null", "1:30"],
        "2013": ["1e3"],
    }
    assert (keys.candidates.error_std, keys.select.restarts, keys.held_out.enabled) == (
        {"10fg3": 1e-3},
        100,
        False,
    )


@pytest.mark.parametrize(
    "text", ["72h", "72 h", "+72 hours", "3d", "PT72H", "P2DT24H", "2d 24h", "T+72h", "4320min"]
)
def test_leads(text):
    assert parse_time(text) == timedelta(hours=72)


@pytest.mark.parametrize(
    "text",
    [
        "2013-10-28",
        "2013-10-28T00:00",
        "2013-10-28 00:00:00Z",
        "2013-10-28 00:00 UTC",
        "2013-10-27 19:00 -05:00",
    ],
)
def test_valid_times(text):
    assert parse_time(text) == datetime(2013, 10, 28)


def test_paths_start_from_the_scenario_or_from_home(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("home/a.grib", "runs [1]/b.grib"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()
    found = load(STORM).files(["~/*.grib", "~/a.grib", "runs [1]\\b.grib"])
    assert found == [tmp_path / "home/a.grib", tmp_path / "runs [1]/b.grib"]


def test_an_override_leaves_an_alias_of_the_same_value_alone(load):
    text = (ROOT / "configs/winter_storms_2001.yaml").read_text()
    errors = load(text, "candidates.error_std.u.850=9").keys.candidates.error_std
    assert (errors["u"]["850"], errors["v"]["850"]) == (9, 2.4)


@pytest.mark.parametrize(
    ("text", "assignment", "message"),
    [
        (LORENZ, "ensemble.sise=3", r"ensemble\.sise: there is no such key\. Did you mean 'size'"),
        (LORENZ, "selct.n_s=3", "selct: there is no such key. Did you mean 'select'"),
        (LORENZ, "model.muu=1", r"model\.muu: .* Did you mean 'mu'"),
        (
            LORENZ,
            "select.search=exect",
            "select.search: 'exect' is not known. Did you mean 'exact'",
        ),
        (LORENZ, "select.n_s=2.5", "select.n_s: '2.5' will not do. Give a whole number"),
        (LORENZ, "select.n_s=[1, 0]", r"select\.n_s\[1\]: .* at least 1"),
        (LORENZ, "routine.error_std=.nan", "routine.error_std: .* a number"),
        (LORENZ, "routine.error_std=nan", "routine.error_std: "),
        (LORENZ, "routine.error_std=0,2", "a number, with a decimal point"),
        (LORENZ, "routine.every=", "routine.every: it is missing"),
        (LORENZ, "ensemble.size=1e9", "at most 100,000"),
        (LORENZ, "verification.time=0.01", "before the targeting time"),
        (LORENZ, "ensemble.files=x", "exclude each other"),
        (STORM, "candidates.time=72", "candidates.time: '72' has no unit"),
        (STORM, "candidates.time=01/02/2013", "year first"),
        (STORM, "candidates.error_std={10fg3: -1}", r"candidates\.error_std\.10fg3: .* above 0"),
        (STORM, "candidates.error_std={t: {high: 1}}", "levels are numbers"),
        (STORM, "candidates.probes={spacing: 5}", "tracks and probes exclude each other"),
        (STORM, "verification.region.lat=[55, 50]", r"Write \[50, 55\]"),
        (STORM, "verification.region={lat: 50, lon: 0}", "region.radius_km: it is missing"),
        (STORM, "verification.weights=energy", "Did you mean 'total_energy'"),
        (STORM + "select: {}", "seed=1", "line 19: the key 'select' is a duplicate"),
        ("a:\n\tb: 1", "seed=1", "line 2: .* not tabs"),
        ("a: !!python/object/apply:os.getcwd []", "seed=1", "plain data"),
        ("a: " + "[" * 5000, "seed=1", "limit of 20 levels"),
        ("a: &a [*a]", "seed=1", "no earlier anchor"),
        ("", "seed=1", "holds no keys"),
        ("#" * 1_000_001, "seed=1", "limit of 1 MB"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_fault_is_named_with_its_file_and_key(load, text, assignment, message):
    with pytest.raises(InputError, match=f"s.yaml: .*{message}"):
        load(text, assignment)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda p: p.stem)
def test_shipped_scenarios_fit_the_json_schema_and_reload_as_resolved(path):
    validator = jsonschema.Draft202012Validator(json.loads(json.dumps(json_schema())))
    data, scenario = yaml.safe_load(path.read_text()), load_scenario(path)
    validator.validate(data)
    assert not validator.is_valid(data | {"selct": {}})
    assert load_scenario(scenario.resolved).keys == scenario.keys
