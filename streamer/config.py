"""The TOML config file, version 1."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import defstruct

from core.curves.settings import CurveSettings, checked_settings
from core.errors import InputError, shown, unknown
from core.market.conventions import Conventions
from core.market.credit_terms import CreditSettings, checked_credit
from core.market.keys import parse_key
from core.market.shocks import Scenario
from core.models.kind import ModelSettings
from core.models.settings import KINDS, checked_models, kind_of, model_kind
from core.tables import convert, named_tables, own_spelling, respelled, toml_table
from core.tranches.affine import PUBLISHED, Dynamics
from core.volatility.settings import SurfaceSettings, checked_surfaces
from streamer.dynamics_file import read_dynamics
from streamer.families import families
from streamer.settings import (
    PER_UNIT,
    KafkaSettings,
    MetricsSettings,
    OutputSettings,
    Ranges,
    Section,
    SlowLaneSettings,
    SpikeSettings,
    StaleSettings,
    Ticker,
    Units,
    ValuationSettings,
    WidthSettings,
)

__all__ = [
    "PER_UNIT",
    "Config",
    "KafkaSettings",
    "Ranges",
    "SlowLaneSettings",
    "Units",
    "check_prefix",
    "checked_config",
    "parse_config",
]

CONFIG_VERSION = 1


_MOST_SCENARIOS = 200
_TOPIC_PREFIX = re.compile(r"[A-Za-z0-9._-]{0,200}")


class _File(Section, frozen=True):
    version: int = CONFIG_VERSION
    kafka: KafkaSettings = KafkaSettings()
    valuation: ValuationSettings = ValuationSettings()
    output: OutputSettings = OutputSettings()
    stale_after: StaleSettings = StaleSettings()
    ranges: Ranges = Ranges()
    spikes: SpikeSettings = SpikeSettings()
    widths: WidthSettings = WidthSettings()
    metrics: MetricsSettings = MetricsSettings()
    slow_lane: SlowLaneSettings = SlowLaneSettings()
    tickers: dict[str, Any] | None = None
    curves: dict[str, Any] | None = None
    surfaces: dict[str, Any] | None = None
    models: dict[str, Any] | None = None
    scenarios: dict[str, Any] | None = None
    credit: CreditSettings = CreditSettings()
    calendars: dict[str, dict[str, Any]] | None = None
    currencies: dict[str, dict[str, Any]] | None = None
    indices: dict[str, dict[str, Any]] | None = None


_CHECKS = {name: check for family in families() for name, check in family.sections.items()}
_WholeFile: Any = defstruct("_WholeFile", [(name, Any, None) for name in _CHECKS], bases=(_File,))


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
    spikes: SpikeSettings = field(default_factory=SpikeSettings)
    scenarios: dict[str, Scenario] = field(default_factory=dict)
    sections: dict[str, Any] = field(default_factory=dict)  # of the optional families
    widths: WidthSettings = field(default_factory=WidthSettings)

    def dynamics_of(self, index: str) -> Dynamics:
        return self.dynamics.get(index, PUBLISHED["two_factor"])

    def models_of(self, currency: str) -> dict[str, ModelSettings]:
        """Those that run where the currency has vols."""
        names = (f"{currency}-{kind}" for kind in self.slow_lane.default_models)
        usual = {name: kind_of(name).Settings() for name in names}
        return {
            name: each
            for name, each in (usual | self.models).items()
            if name[:3] == currency and each.enabled
        }


def parse_config(text: str, folder: Path = Path()) -> Config:
    """Raises ``InputError`` with the setting's name on any mistake. It names files from ``folder``."""
    return checked_config(toml_table(text), lambda name: read_dynamics(folder / name))


def checked_config(table: dict[str, Any], read: Callable[[str], Dynamics]) -> Config:
    """``read`` opens a dynamics file that the table names."""
    table = respelled(table, _WholeFile)
    if (version := table.get("version", CONFIG_VERSION)) != CONFIG_VERSION:
        raise InputError(f"version is {shown(version)}, but this release reads version {CONFIG_VERSION}")
    valuation = table.get("valuation")
    if isinstance(valuation, dict) and re.fullmatch(r"\d\d:\d\d", str(valuation.get("roll_time"))):
        valuation["roll_time"] += ":00"
    file: _File = convert(table, _WholeFile)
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
        checked_settings(named_tables("curves", file.curves or {}, CurveSettings), conventions),
        conventions,
        file.slow_lane,
        checked_surfaces(named_tables("surfaces", file.surfaces or {}, SurfaceSettings), conventions),
        checked_models(file.models or {}, conventions),
        credit := checked_credit(file.credit, conventions),
        {name: _dynamics(name, each.dynamics, read) for name, each in credit.indices.items()},
        file.spikes,
        named_tables("scenarios", file.scenarios or {}, Scenario),
        {name: check(table[name], conventions) for name, check in _CHECKS.items() if name in table},
        file.widths,
    )
    if len(config.scenarios) > _MOST_SCENARIOS or any(
        not 0 < len(name) <= 64 or not name.isprintable() for name in config.scenarios
    ):
        raise InputError(
            f"scenarios: there may be {_MOST_SCENARIOS}, each with a name of up to 64 characters"
        )
    _check_models(config)
    return config


def _dynamics(index: str, name: str, read: Callable[[str], Dynamics]) -> Dynamics:
    try:
        return PUBLISHED.get(own_spelling(PUBLISHED)(name)) or read(name)
    except InputError as error:
        raise InputError(f"credit.indices.{index}.dynamics: {error}") from None


def _check_models(config: Config) -> None:
    for kind in config.slow_lane.default_models:
        if kind not in KINDS:
            raise InputError(f"slow_lane.default_models: {unknown('model', kind, KINDS)}")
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
        if low <= 0 and name in ("discount_factor", "normal_vol", "lognormal_vol", "bond_price", "fx_rate"):
            raise InputError(f"ranges.{name}: the lowest value must be above zero")
    if ranges.recovery[1] >= 1:
        raise InputError("ranges.recovery: the highest value must be below 1")
    if ranges.rate[0] < -0.5:
        raise InputError("ranges.rate: the lowest value must be -0.5 or more")


def _ticker(name: str, entry: object, conventions: Conventions) -> Ticker:
    entry = respelled(entry, Ticker)
    ticker = Ticker(key=entry) if isinstance(entry, str) else convert(entry, Ticker, f"tickers.{name}")
    try:
        parse_key(ticker.key, conventions)
    except InputError as error:
        raise InputError(f"tickers.{name}: {error}") from None
    return ticker
