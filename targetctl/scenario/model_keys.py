"""Scenarios on a model: an ensemble filter on a grid, or placement on a line."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from targetctl.scenario.common import (
    Base,
    Cost,
    EnsembleSize,
    Members,
    Observability,
    Select,
    Sensors,
    Signal,
    Sourced,
    TableFile,
    Trials,
    entry_form,
)
from targetctl.scenario.values import (
    Count,
    Name,
    NotNegative,
    Number,
    OneOrMore,
    Positive,
    Section,
    Several,
    Whole,
    as_list,
    either,
    form,
    key,
)

BUILT_IN_MODELS = ("lorenz95", "lorenz96", "burgers")


class Lorenz95(Section):
    kind: Literal["lorenz95"] = key(..., "The two-dimensional Lorenz model")
    grid: tuple[Annotated[Count, Field(ge=4)], Count] = key(
        (36, 9), "Points eastward and northward"
    )
    forcing: Number = key(8, "F")
    mu: Number = key(2 / 3, "The strength μ of the northward advection")
    boundary: Number = key(4, "The value beyond the first and last row")
    dt: Positive = key(0.01, "The time step; 0.05 is 6 hours")


class Lorenz96(Section):
    kind: Literal["lorenz96"] = key(..., "The Lorenz model of one latitude circle")
    size: Annotated[Count, Field(ge=4)] = key(40, "Points on the circle")
    forcing: Number = key(8, "F")
    dt: Positive = key(0.05, "The time step")


class Burgers(Section):
    kind: Literal["burgers"] = key(..., "Burgers' equation with both ends at 0")
    length: Positive = key(6.283185307179586, "The length of the line")
    intervals: Annotated[Count, Field(ge=4, le=5000)] = key(50, "Intervals between nodes")
    viscosity: Positive = key(0.14, "κ")
    dt: Positive = key(0.025, "The time step")
    initial: (
        Annotated[
            Annotated[Several[Number], form("values")] | Annotated[TableFile, form("table")],
            either(lambda value: "values" if isinstance(value, list) else "table"),
        ]
        | None
    ) = key(None, "A `value` for each node, as a list or a table; by default the paper's bump")


class Plugin(Section):
    model_config = ConfigDict(extra="allow")
    kind: Name = key(..., "The name of an installed plug-in, which is passed the other keys")


def _kind(value: Any) -> str:
    kind = value.get("kind") if isinstance(value, Mapping) else getattr(value, "kind", None)
    return str(kind) if kind in BUILT_IN_MODELS else "plug-in"


ModelSection = Annotated[
    Annotated[Lorenz95, form("lorenz95")]
    | Annotated[Lorenz96, form("lorenz96")]
    | Annotated[Burgers, form("burgers")]
    | Annotated[Plugin, form("plug-in")],
    either(_kind),
]


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"{ends[0]:g} is above {ends[1]:g}. Give the lower end first.")
    return ends


IndexRange = Annotated[
    tuple[Count, Count],
    BeforeValidator(
        lambda value: value if isinstance(value, list | tuple) else (value, value),
        json_schema_input_type=tuple[int, int] | int,
    ),
]


class IndexRegion(Section):
    """Indices from 1, both ends included. On a periodic axis a range may wrap, as `[35, 2]`."""

    i: IndexRange | None = key(None, "First and last index eastward; by default all")
    j: IndexRange | None = key(None, "First and last index northward; by default all")


class GridPosition(Section):
    i: Count
    j: Count | None = None
    time: NotNegative | None = key(None, "Needed only with several targeting times")


class GridName(Section):
    shorthand = "id"
    id: Name = key(..., "A track's or a site's id, which alone will do")
    time: NotNegative | None = key(None, "Needed only with several targeting times")


GridEntry = Annotated[
    Annotated[GridName, form("id")] | Annotated[GridPosition, form("position")],
    either(entry_form),
]


class FilterEnsemble(Section):
    size: Members = key(..., "Members")
    spinup: Positive = key(..., "Model time for which the filter cycles before targeting")
    inflation: Annotated[Number, Field(ge=1)] = key(1, "The factor on forecast perturbations")
    rotate_every: Annotated[Whole, Field(ge=0)] = key(
        10, "Cycles between random rotations; 0 is the paper's filter"
    )
    localization: Positive | None = key(None, "The Gaspari–Cohn half-width, in grid units")


class GridRoutine(Section):
    sites: TableFile | None = key(None, "Columns `i` and `j`; by default every grid point")
    every: Positive = key(..., "Model time between observations")
    error_std: Positive = key(..., "Their error")


class GridCandidates(Sourced):
    time: OneOrMore[NotNegative] = key(..., "Model time after the spin-up, or a list of times")
    error_std: Positive = key(..., "The error of an extra observation")
    region: IndexRegion = key(IndexRegion(), "Where sensors may go; by default the whole grid")
    sites: TableFile | None = key(None, "Columns `i`, `j`; optionally `id`, `cost` and groups")
    tracks: TableFile | None = key(None, "Columns `track`, `i`, `j`; optionally `cost` and groups")
    exclude: OneOrMore[IndexRegion] | None = key(None, "Where no sensor may go")
    cost: Cost | None = key(None, "One for all, or one for each id; by default the column `cost`")


class GridVerification(Section):
    time: NotNegative = key(..., "Model time after the spin-up")
    region: IndexRegion = key(IndexRegion(), "Where the forecast matters; by default everywhere")
    weights: Positive = key(1, "A factor on the mean variance")
    modes: Count | None = key(None, "Directions that information keeps; at most a third by default")


class GridSelect(Select):
    criterion: Literal["information", "variance", "observability"] = key(
        "information", "What a plan is judged by"
    )
    required: list[GridEntry] = key([], "Ids or positions that every plan holds, within `n_s`")


class GridEnsembleSize(EnsembleSize):
    cases: Annotated[Count, Field(le=1000)] = key(5, "Weather situations that share the trials")
    without_rotation: bool = key(True, "Also show the filter without its random rotation")


class Twin(Section):
    """Real assimilation and forecasts of known truths."""

    cases: Trials = key(24, "Independent start times")
    truths: Count = key(20, "Truths in each case: the filter's own, and members set aside")
    small_ensemble: Annotated[Members, Field(ge=4)] = key(
        32, "Members that predict the signal variance"
    )


class FilterStudies(Section):
    ensemble_size: GridEnsembleSize | None = None
    twin: Twin | None = None
    signal: Signal | None = None


class FilterScenario(Base):
    """A model, a filter that spins up its ensemble, and candidates on its grid."""

    model: ModelSection
    ensemble: FilterEnsemble
    routine: GridRoutine
    candidates: GridCandidates
    verification: GridVerification
    select: GridSelect
    observability: Observability | None = None
    compare: dict[Name, Several[GridEntry]] = key({}, "Your own plans: lists of positions or ids")
    montecarlo: FilterStudies = FilterStudies()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (last := max(as_list(self.candidates.time))) > self.verification.time:
            raise ValueError(
                f"verification.time: {self.verification.time:g} is before the targeting time "
                f"{last:g}. Verify later, or observe earlier."
            )
        return self


Span = Annotated[tuple[Number, Number], AfterValidator(_ascending)]


class LineObservability(Observability):
    sensor_weights: OneOrMore[Positive] = key(1, "The weights P₂: one for all, or one a sensor")
    bounds: (
        Annotated[
            Annotated[Span, form("all")] | Annotated[list[Span], form("each")],
            either(
                lambda v: "each" if isinstance(v, list) and v and not _is_scalar(v[0]) else "all"
            ),
        ]
        | None
    ) = key(None, "`[low, high]` for all sensors, or a list with one for each")
    fixed: list[Number] = key([], "The x of sensors already in place, besides `n_s`")


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | tuple)


class LineSelect(Section):
    n_s: Annotated[Sensors, Field(le=100)] = key(..., "How many sensors to place")
    criterion: Literal["observability"] = key("observability", "The only criterion on a line")
    search: Literal["auto", "multistart", "gradient"] = key(
        "auto", "`auto` is multistart; `gradient` is the paper's method"
    )
    restarts: Annotated[Count, Field(le=100_000)] | None = key(None, "Starting layouts")
    min_separation: NotNegative = key(0, "In units of x")


class LinePosition(Section):
    shorthand = "x"
    x: Number


class _Variational(Section):
    background_std: Positive = key(0.1, "The background's error at each node")
    noise_std: Positive = key(0.001, "The sensors' error")
    outer_loops: Annotated[Count, Field(le=100)] = key(3, "Gauss–Newton steps")


class FourDVar(_Variational):
    """4D-Var from equally spaced and from optimal sensors."""

    trials: Trials = key(200, "Random backgrounds and noise")
    interpolation: Literal["linear", "spline"] = key("linear", "The observation operator")
    robustness: bool = key(True, "Also run with wrong B, wrong R and uniform errors")


class Mobile(_Variational):
    """Sensors that move between windows, against fixed ones."""

    trials: Trials = key(50, "Random disturbances and noise")
    cycles: Annotated[Count, Field(le=1000)] = key(5, "Windows, with a move between each two")
    readings: Annotated[Count, Field(le=1000)] = key(4, "Readings in a window")
    max_speed: NotNegative = key(2, "In units of x per unit of time")
    interpolation: Literal["linear", "spline"] = key("spline", "The observation operator")


class LineStudies(Section):
    fourdvar: FourDVar | None = None
    mobile: Mobile | None = None


class LineScenario(Base):
    """A model on a continuous line, where sensors may stand anywhere."""

    model: ModelSection
    observability: LineObservability
    select: LineSelect
    compare: dict[Name, Several[LinePosition]] = key({}, "Your own layouts: lists of `{x: ...}`")
    montecarlo: LineStudies = LineStudies()
