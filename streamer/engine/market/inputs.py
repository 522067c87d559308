"""All market input: the quotes, the fixings, the credit events and the valuation date."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from core.credit.plan import Default
from core.dates.days import day_number, weekday
from core.market.fixings import Fixings
from streamer.engine.market.quote_store import QuoteStore
from streamer.settings import ValuationSettings

MS_A_DAY = 86_400_000

_FRIDAY = 4
_NOON = time(12, 0)


class Market:
    """``refixed`` holds the days, by index, whose fixings changed since the cycle last looked.

    ``open_day`` is the valuation date that ``quotes.open`` is of. A day opens by the records' own timestamps,
    so that a service which was down at the time finds the same open.
    """

    def __init__(self, settings: ValuationSettings, fixed_day: int | None) -> None:
        self.quotes = QuoteStore()
        self.fixings = Fixings()
        self.fixed: dict[tuple[str, int], float] = {}  # the same, by index and day
        self.refixed: dict[str, set[int]] = {}
        self.defaults: dict[str, Default] = {}
        self.redefaulted = False
        self.event_day: int | None = None
        self.today = 0
        self.pinned_day = 0  # for a while, in the place of the valuation date
        self.open_day = 0
        self.next_opening = 0  # the record timestamp from which a new day may have begun
        self._fixed_day = fixed_day
        self._settings = settings

    def fix(self, index: str, day: int, value: float | None) -> None:
        if self.fixings.set(index, day, value):
            self.refixed.setdefault(index, set()).add(day)
            self.fixed.pop((index, day), None)
            if value is not None:
                self.fixed[index, day] = value

    def default(self, name: str, event: Default | None) -> None:
        self.redefaulted |= self.defaults.pop(name, None) != event
        if event:
            self.defaults[name] = event

    def set_date(self, day: int | None, time: int) -> None:
        self.event_day, self.next_opening = day, time

    def open_at(self, time: int) -> None:
        """Take the quotes as the open if a new day has begun by then."""
        day = self.day_at(time)
        if day > self.open_day or (day < self.open_day and (self._fixed_day or self.event_day)):
            self.open_day, self.quotes.open = day, dict(self.quotes.values)
        self.next_opening = time + 1000 - time % 1000

    def roll(self, now: int) -> None:
        self.today = self.pinned_day or self.day_at(now)

    def day_at(self, time: int) -> int:
        return self._fixed_day or self.event_day or trading_day(time, self._settings)

    def forget_changes(self) -> None:
        self.quotes.forget_changes()
        self.refixed.clear()
        self.redefaulted = False


def trading_day(now: int, settings: ValuationSettings) -> int:
    """The weekday that it is at ``now``, in epoch milliseconds; a weekend stays on its Friday.

    A roll time from noon on begins the next day early. One before noon begins the day late.
    """
    local = datetime.fromtimestamp(now / 1000, UTC).astimezone(ZoneInfo(settings.roll_zone))
    roll = settings.roll_time.replace(tzinfo=None)
    day = day_number(local.date() + timedelta(days=(roll >= _NOON) - (local.time() < roll)))
    return day - max(weekday(day) - _FRIDAY, 0)
