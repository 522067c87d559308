"""The TOML config file, version 1."""

import re
import tomllib
from dataclasses import dataclass, field
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta, Struct

from core.curves.settings import CurveSettings, checked_settings
from core.errors import InputError, shown, unknown
from core.market.conventions import Conventions
from core.market.credit_terms import CreditSettings, checked_credit
from core.market.keys import parse_key
from core.models.settings import MODELS, ModelSettings, checked_models, model_kind
from core.tables import convert
from core.tranches.affine import PUBLISHED, Dynamics
from core.tranches.copula import HIGHEST, LOWEST
from core.volatility.settings import SurfaceSettings, checked_surfaces
from streamer.dynamics_file import read_dynamics

CONFIG_VERSION = 1

Units = Literal["decimal", "percent", "bp"]
PER_UNIT: dict[Units, float] = {"decimal": 1.0, "percent": 100.0, "bp": 10_000.0}

Seconds = Annotated[float, Meta(ge=0, le=1e9)]
_Table = TypeVar("_Table")

_TOPIC_PREFIX = re.compile(r"[A-Za-z0-9._-]{0,200}")


class _Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class KafkaSettings(_Section, frozen=True):
    """How missing topics are created. Without ``replication``, the lesser of three and the brokers."""

    prefix: str = "tickcurve."
    replication: Annotated[int, Meta(ge=1, le=99)] | None = None
    quotes_retention_hours: Annotated[float, Meta(gt=0, le=1e6)] = 168.0
    outputs_retention_hours: Annotated[float, Meta(gt=0, le=1e6)] | None = None


class ValuationSettings(_Section, frozen=True):
    roll_time: time = time(0, 0)
    roll_zone: str = "UTC"


class OutputSettings(_Section, frozen=True):
    heartbeat_seconds: Annotated[float, Meta(ge=0.1, le=1e9)] = 2.0
    prices_seconds: Seconds = 1.0
    parameters_seconds: Seconds = 0.25
    # The longest id and error in each of 1,000 rows still stay under Kafka's 1 MiB.
    prices_chunk: Annotated[int, Meta(ge=1, le=1000)] = 1000


class StaleSettings(_Section, frozen=True):
    """Seconds, by asset class, after which a quote that has not ticked is stale."""

    rates: Seconds = 900.0
    volatility: Seconds = 3600.0
    credit: Seconds = 14_400.0


class Ranges(_Section, frozen=True):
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


class SlowLaneSettings(_Section, frozen=True):
    """``pause_seconds`` lie between the starts of one node's jobs. Every ``cold_every``th fit is cold."""

    workers: Annotated[int, Meta(ge=1, le=64)] = 1
    deadline_seconds: Annotated[float, Meta(gt=0, le=1e6)] = 30.0
    pause_seconds: Seconds = 0.25
    cold_every: Annotated[int, Meta(ge=1)] = 100
    default_models: tuple[str, ...] = ("hull-white", "g2pp")


class Ticker(_Section, frozen=True):
    key: str
    units: Units = "decimal"


class MetricsSettings(_Section, frozen=True):
    max_books: Annotated[int, Meta(ge=0)] = 100


class _File(_Section, frozen=True):
    version: int = CONFIG_VERSION
    kafka: KafkaSettings = KafkaSettings()
    valuation: ValuationSettings = ValuationSettings()
    output: OutputSettings = OutputSettings()
    stale_after: StaleSettings = StaleSettings()
    ranges: Ranges = Ranges()
    metrics: MetricsSettings = MetricsSettings()
    slow_lane: SlowLaneSettings = SlowLaneSettings()
    tickers: dict[str, Any] | None = None
    curves: dict[str, Any] | None = None
    surfaces: dict[str, Any] | None = None
    models: dict[str, Any] | None = None
    credit: CreditSettings = CreditSettings()
    calendars: dict[str, dict[str, Any]] | None = None
    currencies: dict[str, dict[str, Any]] | None = None
    indices: dict[str, dict[str, Any]] | None = None


@dataclass(frozen=True)
class Config:
    kafka: KafkaSettings = field(default_factory=KafkaSettings)
    valuation: ValuationSettings = field(default_factory=ValuationSettings)
    output: OutputSettings = field(default_factory=OutputSettings)
    stale_after: StaleSettings = field(default_factory=StaleSettings)
    ranges: Ranges = field(default_factory=Ranges)
    metrics: MetricsSettings = field(default_factory=MetricsSettings)
    tickers: dict[str, Ticker] = field(default_factory=dict)
    curves: dict[str, CurveSettings] = field(default_factory=dict)
    conventions: Conventions = field(default_factory=Conventions)
    slow_lane: SlowLaneSettings = field(default_factory=SlowLaneSettings)
    surfaces: dict[str, SurfaceSettings] = field(default_factory=dict)
    models: dict[str, ModelSettings] = field(default_factory=dict)
    credit: CreditSettings = field(default_factory=CreditSettings)
    dynamics: dict[str, Dynamics] = field(default_factory=dict)

    def dynamics_of(self, index: str) -> Dynamics:
        return self.dynamics.get(index, PUBLISHED["two_factor"])

    def models_of(self, currency: str) -> dict[str, ModelSettings]:
        """Those that run where the currency has vols."""
        usual = {f"{currency}-{kind}": ModelSettings() for kind in self.slow_lane.default_models}
        return {
            name: each
            for name, each in (usual | self.models).items()
            if name[:3] == currency and each.enabled
        }


def parse_config(text: str, folder: Path = Path()) -> Config:
    """Raises ``InputError`` with the setting's name on any mistake. It names files from ``folder``."""
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None
    if (version := table.get("version", CONFIG_VERSION)) != CONFIG_VERSION:
        raise InputError(f"version is {shown(version)}, but this release reads version {CONFIG_VERSION}")
    valuation = table.get("valuation")
    if isinstance(valuation, dict) and re.fullmatch(r"\d\d:\d\d", str(valuation.get("roll_time"))):
        valuation["roll_time"] += ":00"
    file = convert(table, _File)
    conventions = Conventions(
        {name: table[name] for name in ("calendars", "currencies", "indices") if name in table}
    )
    check_prefix(file.kafka.prefix)
    _check_zone(file.valuation.roll_zone)
    _check_ranges(file.ranges)
    config = Config(
        file.kafka,
        file.valuation,
        file.output,
        file.stale_after,
        file.ranges,
        file.metrics,
        {name: _ticker(name, each, conventions) for name, each in (file.tickers or {}).items()},
        checked_settings(_tables("curves", file.curves, CurveSettings), conventions),
        conventions,
        file.slow_lane,
        checked_surfaces(_tables("surfaces", file.surfaces, SurfaceSettings), conventions),
        checked_models(_tables("models", file.models, ModelSettings), conventions),
        credit := checked_credit(file.credit, conventions),
        {
            name: PUBLISHED.get(each.dynamics) or read_dynamics(folder / each.dynamics)
            for name, each in credit.indices.items()
        },
    )
    _check_models(config)
    return config


def _tables(section: str, tables: dict[str, Any] | None, kind: type[_Table]) -> dict[str, _Table]:
    return {name: convert(each, kind, f"{section}.{name}") for name, each in (tables or {}).items()}


def _check_models(config: Config) -> None:
    for kind in config.slow_lane.default_models:
        if kind not in MODELS:
            raise InputError(f"slow_lane.default_models: {unknown('model', kind, MODELS)}")
    for name, curve in config.curves.items():
        usable = [each for each in config.models_of(name[:3]) if model_kind(each) in ("hull-white", "ho-lee")]
        if curve.convexity_model not in (None, *usable):
            raise InputError(
                f"curves.{name}: convexity_model must name a Hull-White or Ho-Lee model that runs for "
                f"{name[:3]}: {', '.join(usable) or 'there is none'}"
            )


def check_prefix(prefix: str) -> str:
    if not _TOPIC_PREFIX.fullmatch(prefix):
        raise InputError(f"the topic prefix {shown(prefix)} may hold only letters, digits, '.', '_' and '-'")
    return prefix


def _check_zone(zone: str) -> None:
    try:
        ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"valuation.roll_zone: {shown(zone)} is not a time zone like America/New_York"
        ) from None


def _check_ranges(ranges: Ranges) -> None:
    for name in ranges.__struct_fields__:
        low, high = getattr(ranges, name)
        if not low < high:
            raise InputError(f"ranges.{name}: give the lowest value and then the highest")
        if low <= 0 and name in ("discount_factor", "normal_vol", "lognormal_vol"):
            raise InputError(f"ranges.{name}: the lowest value must be above zero")
    if ranges.recovery[1] >= 1:
        raise InputError("ranges.recovery: the highest value must be below 1")
    if ranges.rate[0] < -0.5:
        raise InputError("ranges.rate: the lowest value must be -0.5 or more")


def _ticker(name: str, entry: object, conventions: Conventions) -> Ticker:
    ticker = Ticker(key=entry) if isinstance(entry, str) else convert(entry, Ticker, f"tickers.{name}")
    try:
        parse_key(ticker.key, conventions)
    except InputError as error:
        raise InputError(f"tickers.{name}: {error}") from None
    return ticker
