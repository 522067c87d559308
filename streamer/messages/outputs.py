"""The messages that the service publishes, version 1."""

import datetime
from typing import Annotated, Any, Literal

from msgspec import UNSET, Meta, Struct, UnsetType, field

from streamer.messages.refusal import RejectReason
from streamer.messages.status import Reason, Status

Counter = Annotated[int, Meta(ge=0, lt=2**53)]
Offsets = dict[str, dict[str, int]]
Header = tuple[datetime.date, str, int, int, Offsets]  # date, time, epoch, seq, inputs
ByCurrency = dict[str, dict[str, float]]
Column = list[float | None] | UnsetType


class Output(Struct, gc=False):
    """For one record key, the greatest (`epoch`, `seq`) is current."""

    v: Literal[1]
    date: Annotated[datetime.date, Meta(description="The valuation date.")]
    time: Annotated[
        str, Meta(description="When it was computed, in UTC.", extra_json_schema={"format": "date-time"})
    ]
    epoch: Counter
    seq: Counter
    inputs: Annotated[Offsets, Meta(description="The next unread offset, by topic and partition.")]
    status: Status
    reasons: tuple[Reason, ...]


class Explained(Struct, gc=False):
    """The day's P&L: the change in value since the last close, plus `cash`. The parts sum to `total`."""

    total: float = 0.0
    carry: float = 0.0
    cash: float = 0.0
    trades: float = 0.0
    rates: float = 0.0
    volatility: float = 0.0
    credit: float = 0.0
    correlation: float = 0.0
    unexplained: float = 0.0
    inflation: float | UnsetType = UNSET
    fx: float | UnsetType = UNSET


class Reporting(Struct, gc=False):
    """A book in one currency. `fx_delta` is, by each other currency, the change for a rise of 1% in it."""

    currency: str
    pv: Annotated[float | None, Meta(description="Null where an exchange rate is missing.")]
    fx_delta: dict[str, float]


class BookMessage(Output, tag="book", gc=False):
    """A book's value. `pv` and `dv01` are by currency and cover its priced trades."""

    book: str
    pv: dict[str, float]
    dv01: Annotated[dict[str, float], Meta(description="For a parallel rise of a bp in rates and yields.")]
    trades: Counter
    unpriced: Counter
    discount_curves: list[str]
    vega: Annotated[dict[str, float], Meta(description="The sum of each surface's buckets.")] = {}
    gamma: Annotated[dict[str, float], Meta(description="With options: the change in `dv01` for a bp.")] = {}
    cs01: Annotated[dict[str, float], Meta(description="For a bp of running spread in all CDS quotes.")] = {}
    pnl: Annotated[dict[str, Explained], Meta(description="By currency. It is empty in `price`.")] = {}
    pnl_since: Annotated[str | None, Meta(description="When `pnl` began to count, in UTC.")] = None
    standard_error: Annotated[dict[str, float], Meta(description="Of `pv`, if simulated.")] | UnsetType = (
        UNSET
    )
    reporting: Reporting | UnsetType = UNSET
    basis01: Annotated[dict[str, float], Meta(description="For a rise of a bp in all basis spreads.")] = {}
    refused: Annotated[Counter, Meta(description="The trades whose latest version was refused.")] = 0
    foreign_dv01: (
        Annotated[ByCurrency, Meta(description="Of each `dv01`: the part from each other currency's rates.")]
        | UnsetType
    ) = UNSET


class Hedge(Struct, gc=False):
    """A trade in the quoted instrument, at its quote."""

    key: str
    currency: str
    side: Literal["pay", "receive", "buy", "sell"]
    notional: Annotated[float, Meta(gt=0)]


class RatioColumns(Struct, gc=False):
    """For each tranche: the index notional, on the other side, for a unit of its own. Null is not known."""

    id: list[str]
    copula: list[float | None]
    variance_minimising: list[float | None]
    regression: list[float | None]


class HedgeRatios(Struct, gc=False):
    """Against one index: the notional of protection to `maturity` to buy, or if negative to sell."""

    index: str
    maturity: datetime.date
    copula: float | None
    variance_minimising: float | None
    regression: float | None
    trades: RatioColumns


class FactorRisk(Struct, gc=False):
    """A book against one PCA. Amounts are for a move of one standard deviation. Null is not known."""

    name: Annotated[str, Meta(description="Of the PCA's `parameters` message.")]
    currency: str
    status: Status
    reasons: tuple[Reason, ...]
    level: float | None = None
    slope: float | None = None
    curvature: float | None = None
    deviation: Annotated[float | None, Meta(description="Of the PV's change, from all components.")] = None
    hedged_deviation: Annotated[float | None, Meta(description="The same, with `hedges` booked.")] = None
    hedges: list[Hedge] = []


class NominalHedge(Struct, gc=False):
    """A book's trades on one price index, against the nominal zero-coupon bonds of that index's model."""

    name: Annotated[str, Meta(description="Of the model's `parameters` message.")]
    currency: str
    exposures: Annotated[dict[str, float], Meta(description="PV changes for 0.0001 in each factor.")]
    deviation: Annotated[float, Meta(description="Of the PV's change, at an annual rate.")]
    hedged_deviation: Annotated[float, Meta(description="The same, with `hedges` booked.")]
    hedges: list[Hedge]


class HedgeMessage(Output, tag="hedge", gc=False):
    """A book's PV change for a basis point in each quote, by currency, and the trades that flatten it."""

    book: str
    ladder: dict[str, dict[str, float]]
    hedges: list[Hedge]
    recovery: Annotated[ByCurrency, Meta(description="By hazard curve, for 0.0001 of recovery.")] = {}
    jump_to_default: Annotated[ByCurrency, Meta(description="By name, were it to default today.")] = {}
    ratios: list[HedgeRatios] = []
    factors: list[FactorRisk] | UnsetType = UNSET
    nominal_hedges: list[NominalHedge] | UnsetType = UNSET


class PriceColumns(Struct, gc=False):
    """One entry for each trade. An unpriced trade has a null `pv` and an `error`.

    The columns from `standard_error` on are there only where the book has a trade with such a number.
    """

    id: list[str]
    currency: list[str]
    pv: list[float | None]
    par: list[float | None]
    upfront: list[float | None]
    error: list[str | None]
    accrued: list[float | None] = []
    standard_error: Column = UNSET
    par_fx_rate: Column = UNSET
    clean_price: Column = UNSET
    dirty_price: Column = UNSET
    yield_: Column = field(default=UNSET, name="yield")
    duration: Column = UNSET
    convexity: Column = UNSET
    z_spread: Column = UNSET


class PricesMessage(Output, tag="prices", gc=False):
    """One chunk of a book's trades. All chunks of a snapshot share a `seq`."""

    book: str
    chunk: Counter
    chunks: Counter
    columns: PriceColumns


class Unused(Struct, frozen=True, gc=False):
    """A quote that was accepted, but that nothing takes."""

    key: str
    reason: str
    error: (
        Annotated[float | None, Meta(description="Of a curve: its value for the quote, less the quote.")]
        | UnsetType
    ) = UNSET


class Fit(Struct, gc=False):
    """The used quotes, and implied less quoted for each. `max_error` is null with no fit."""

    max_error: float | None
    keys: tuple[str, ...] = ()
    quotes: list[float] = []
    errors: list[float] = []


class CurvePoints(Struct, gc=False):
    """As in a curve's `values`."""

    dates: list[str]
    zero: list[float]
    forward: list[float]


class ParametersMessage(Output, tag="parameters", gc=False):
    """A market object. For the kind `curve`, `values` holds `dates` with `discount`, `zero` and `forward`."""

    name: str
    kind: str
    values: dict[str, Any]
    fit: Fit
    unused: list[Unused]
    as_of: Annotated[str, Meta(description="Of a slow result: when its market was taken.")] | UnsetType = (
        UNSET
    )
    age: Annotated[float, Meta(description="The seconds from `as_of` to `time`.")] | UnsetType = UNSET
    current: Annotated[bool, Meta(description="False once that market has moved.")] | UnsetType = UNSET
    open: (
        Annotated[list[float | None], Meta(description="Live: each of `fit.keys` when the day opened.")]
        | UnsetType
    ) = UNSET
    open_values: Annotated[CurvePoints, Meta(description="Live: a curve at that open.")] | UnsetType = UNSET


class ScenarioMessage(Output, tag="scenario", gc=False):
    """A book under the config's scenarios. `date` and `inputs` are those of the market that was shocked."""

    book: str
    pv: Annotated[dict[str, float], Meta(description="By currency, with no shock.")]
    changes: Annotated[
        dict[str, dict[str, float | None]], Meta(description="By scenario and currency. Null is not known.")
    ]
    as_of: Annotated[str, Meta(description="When that market was taken.")]
    age: Annotated[float, Meta(description="The seconds from `as_of` to `time`.")]
    current: Annotated[bool, Meta(description="False once the book's value has moved.")]


class RejectMessage(Output, tag="reject", gc=False):
    """Refused input, with its place. For a file, `offset` is the line and `detail` begins with its name."""

    reason: RejectReason
    detail: str
    topic: str
    partition: Counter
    offset: Counter


OUTPUT_TOPICS: dict[str, type[Output]] = {
    "books": BookMessage,
    "hedges": HedgeMessage,
    "prices": PricesMessage,
    "parameters": ParametersMessage,
    "scenarios": ScenarioMessage,
    "rejects": RejectMessage,
}
