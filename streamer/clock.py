"""The wall clock, which the engine is given and never reads."""

import datetime
import time

from core.dates.days import to_date
from streamer.config import Config
from streamer.engine.market.inputs import trading_day


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def clock_date(config: Config) -> datetime.date:
    """The valuation date where nothing else gives one."""
    return to_date(trading_day(now_ms(), config.valuation))
