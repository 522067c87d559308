"""The config file's plain sections, with their defaults."""

from datetime import time
from typing import Annotated, Literal

from msgspec import Meta, Struct

from core.tranches.copula import HIGHEST, LOWEST

Units = Literal["decimal", "percent", "bp"]
PER_UNIT: dict[Units, float] = {"decimal": 1.0, "percent": 100.0, "bp": 10_000.0}

Seconds = Annotated[float, Meta(ge=0, le=1e9)]
Jump = Annotated[float, Meta(gt=0)]

# The types of quote that move, and are quoted, in proportion to their level.
PROPORTIONAL = ("lognormal_vol", "premium", "credit_spread", "fx_points")
ROUNDING = 1 + 1e-9  # With this slack, a move or a width of exactly its setting is within it.


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class KafkaSettings(Section, frozen=True):
    """Without ``replication``, the lesser of three and the brokers. Without ``shards``, those that exist."""

    prefix: str = "tickcurve."
    replication: Annotated[int, Meta(ge=1, le=99)] | None = None
    quotes_retention_hours: Annotated[float, Meta(gt=0, le=1e6)] = 168.0
    outputs_retention_hours: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    shards: Annotated[int, Meta(ge=1, le=256)] | None = None
    delivery: Literal["at_least_once", "transactional"] = "at_least_once"
    session_timeout_seconds: Annotated[float, Meta(ge=1, le=1800)] = (
        6.0  # the least that Kafka allows by default
    )
    checkpoint_seconds: Annotated[float, Meta(ge=0.1, le=3600)] = 1.0


class ValuationSettings(Section, frozen=True):
    roll_time: time = time(0, 0)
    roll_zone: str = "UTC"


class OutputSettings(Section, frozen=True):
    heartbeat_seconds: Annotated[float, Meta(ge=0.1, le=1e9)] = 2.0
    prices_seconds: Seconds = 1.0
    prices_heartbeat_seconds: Annotated[float, Meta(ge=0.1, le=1e9)] = 10.0
    rejects_per_second: Annotated[float, Meta(gt=0, le=1e9)] = 100.0
    parameters_seconds: Seconds = 0.25
    # The longest id and error in each of 1,000 rows still stay under Kafka's 1 MiB.
    prices_chunk: Annotated[int, Meta(ge=1, le=1000)] = 1000


class StaleSettings(Section, frozen=True):
    """Seconds, by asset class, after which a quote that has not ticked is stale."""

    rates: Seconds = 900.0
    volatility: Seconds = 3600.0
    credit: Seconds = 14_400.0
    bonds: Seconds = 14_400.0
    inflation: Seconds = 14_400.0
    fx: Seconds = 900.0


class Ranges(Section, frozen=True):
    """The lowest and highest plausible value, by type of quote."""

    rate: tuple[float, float] = (-0.1, 1.0)
    basis_spread: tuple[float, float] = (-0.1, 0.1)
    future_price: tuple[float, float] = (50.0, 110.0)
    discount_factor: tuple[float, float] = (1e-6, 3.0)
    # The two hardly overlap, so that a vol under the other's key is caught.
    normal_vol: tuple[float, float] = (1e-6, 0.06)
    lognormal_vol: tuple[float, float] = (0.015, 10.0)
    premium: tuple[float, float] = (0.0, 2.0)
    shift: tuple[float, float] = (0.0, 0.2)
    credit_spread: tuple[float, float] = (0.0, 5.0)
    coupon: tuple[float, float] = (0.0, 0.5)
    upfront: tuple[float, float] = (-0.75, 1.0)
    recovery: tuple[float, float] = (0.0, 0.99)
    correlation: tuple[float, float] = (LOWEST, HIGHEST)
    bond_price: tuple[float, float] = (2.0, 400.0)
    inflation_rate: tuple[float, float] = (-0.1, 0.3)
    index_level: tuple[float, float] = (1.0, 1e6)
    seasonality: tuple[float, float] = (0.9, 1.1)
    fx_rate: tuple[float, float] = (1e-6, 1e6)
    fx_points: tuple[float, float] = (-1e7, 1e7)


class SpikeSettings(Section, frozen=True):
    """By type of quote, the change beyond which a tick needs confirming.

    A quote that moves alone by ``mark_share`` of that is priced, but marks what reads it.
    """

    hold: bool = True
    mark_share: Jump = 0.35  # a turn of the year has moved a real deposit alone by 31 bp
    rate: Jump = 0.01  # the greatest true lone move in nine years of USD and EUR closes was 0.0064
    basis_spread: Jump = 0.01
    future_price: Jump = 1.0
    discount_factor: Jump = 0.1
    normal_vol: Jump = 0.005
    upfront: Jump = 0.15
    correlation: Jump = 0.25
    bond_price: Jump = 10.0
    inflation_rate: Jump = 0.01
    fx_rate: Jump = 0.1  # as a share of the rate
    # These move in proportion to their level, so they must also change more than threefold.
    lognormal_vol: Jump = 0.2
    premium: Jump = 0.01
    credit_spread: Jump = 0.01
    fx_points: Jump = 50.0


class WidthSettings(Section, frozen=True):
    """By type of quote, the most by which an ask may exceed its bid. A wider quote's mid means little."""

    rate: Jump = 0.005
    basis_spread: Jump = 0.005
    future_price: Jump = 0.5
    discount_factor: Jump = 0.05
    normal_vol: Jump = 0.0025
    shift: Jump = 0.005
    upfront: Jump = 0.1
    recovery: Jump = 0.2
    correlation: Jump = 0.2
    bond_price: Jump = 10.0
    inflation_rate: Jump = 0.005
    seasonality: Jump = 0.02
    fx_rate: Jump = 0.05  # as a share of the rate
    # These are quoted in proportion to their level, so one side must also be over twice the other.
    lognormal_vol: Jump = 0.05
    premium: Jump = 0.001
    credit_spread: Jump = 0.002
    fx_points: Jump = 25.0


class SlowLaneSettings(Section, frozen=True):
    """``pause_seconds`` lie between the starts of one node's jobs. Every ``cold_every``th fit is cold."""

    workers: Annotated[int, Meta(ge=1, le=64)] = 1
    deadline_seconds: Annotated[float, Meta(gt=0, le=1e6)] = 30.0
    pause_seconds: Seconds = 0.25
    scenario_seconds: Seconds = 2.0
    cold_every: Annotated[int, Meta(ge=1)] = 100
    default_models: tuple[str, ...] = ("hull-white", "g2pp")


class Ticker(Section, frozen=True):
    key: str
    units: Units = "decimal"


class MetricsSettings(Section, frozen=True):
    max_books: Annotated[int, Meta(ge=0)] = 100
