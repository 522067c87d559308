"""The TOML config file, version 1."""

import re
import tomllib
from dataclasses import dataclass, field
from datetime import time
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta, Struct

from core.curves.settings import CurveSettings, checked_settings
from core.errors import InputError, shown
from core.market.conventions import Conventions
from core.market.keys import parse_key
from core.tables import convert

CONFIG_VERSION = 1

Units = Literal["decimal", "percent", "bp"]
PER_UNIT: dict[Units, float] = {"decimal": 1.0, "percent": 100.0, "bp": 10_000.0}

Seconds = Annotated[float, Meta(ge=0, le=1e9)]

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
    # The longest id and error in each of 1,000 rows still stay under Kafka's 1 MiB.
    prices_chunk: Annotated[int, Meta(ge=1, le=1000)] = 1000


class StaleSettings(_Section, frozen=True):
    """Seconds, by asset class, after which a quote that has not ticked is stale."""

    rates: Seconds = 900.0


class Ranges(_Section, frozen=True):
    """The lowest and highest plausible value, by type of quote."""

    rate: tuple[float, float] = (-0.1, 1.0)
    basis_spread: tuple[float, float] = (-0.1, 0.1)
    future_price: tuple[float, float] = (50.0, 110.0)
    discount_factor: tuple[float, float] = (1e-6, 3.0)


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
    tickers: dict[str, Any] | None = None
    curves: dict[str, Any] | None = None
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


def parse_config(text: str) -> Config:
    """Raises ``InputError`` with the setting's name on any mistake."""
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
    curves = {
        name: convert(each, CurveSettings, f"curves.{name}") for name, each in (file.curves or {}).items()
    }
    return Config(
        file.kafka,
        file.valuation,
        file.output,
        file.stale_after,
        file.ranges,
        file.metrics,
        {name: _ticker(name, each, conventions) for name, each in (file.tickers or {}).items()},
        checked_settings(curves, conventions),
        conventions,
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
    if ranges.discount_factor[0] <= 0:
        raise InputError("ranges.discount_factor: the lowest value must be above zero")
    if ranges.rate[0] < -0.5:
        raise InputError("ranges.rate: the lowest value must be -0.5 or more")


def _ticker(name: str, entry: object, conventions: Conventions) -> Ticker:
    ticker = Ticker(key=entry) if isinstance(entry, str) else convert(entry, Ticker, f"tickers.{name}")
    try:
        parse_key(ticker.key, conventions)
    except InputError as error:
        raise InputError(f"tickers.{name}: {error}") from None
    return ticker
