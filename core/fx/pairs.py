"""Currency pairs: their conventions, and their value dates."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from msgspec.structs import replace

from core.arrays import Floats, Ints
from core.dates.calendar import Calendar
from core.dates.tenor import Tenor
from core.errors import InputError, shown
from core.fx.keys import parse_fx_key
from core.fx.settings import FxSettings, PairSettings
from core.market.conventions import Conventions
from core.market.fixings import Fixings

# Of two currencies, the market quotes a price for the one that stands earlier here; the yen is always last.
_SENIORITY = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF", "NOK", "SEK")
VEHICLES = ("USD", "EUR")  # crosses go through these, and pairs are collateralised in them, in this order
_NEXT_DAY = ("CAD", "TRY", "RUB", "PHP")  # against the dollar, these settle in one day

_PAIR = re.compile(r"([A-Z]{3})[/-]?([A-Z]{3})")
_FIXING = re.compile(r"FX-([A-Z0-9]{1,30})-([A-Z]{3})-([A-Z]{3})")


@lru_cache(maxsize=1024)
def market_order(one: str, other: str) -> tuple[str, str]:
    """The two currencies as the market names their pair."""
    first, second = sorted(
        (one, other),
        key=lambda each: (each == "JPY", (*_SENIORITY, each).index(each), each),
    )
    return first, second


@lru_cache(maxsize=1024)
def parse_pair(text: str) -> tuple[str, str]:
    match = _PAIR.fullmatch(text.upper())
    if match is None or match[1] == match[2]:
        raise InputError(f"{shown(text)} is not a pair of two currencies; write it like EUR/USD")
    return match[1], match[2]


def parse_fixing(name: str) -> tuple[str, str, str] | None:
    """The source and the two currencies of a name like ``FX-ECB-EUR-USD``."""
    match = _FIXING.fullmatch(name.upper())
    return (match[1], match[2], match[3]) if match else None


def fixed_rates(fixings: Fixings, name: str, priced: str, days: Ints) -> Floats:
    """The price of the currency ``priced`` in the fixing's other one, or NaN. It serves either way round."""
    head, first, second = name.rsplit("-", 2)
    direct, inverse = (name, f"{head}-{second}-{first}")[:: 1 if first == priced else -1]
    rates = fixings.rates(direct, days)
    return np.where(np.isnan(rates), 1 / fixings.rates(inverse, days), rates)


@lru_cache(maxsize=256)
def joint(one: Calendar, other: Calendar) -> Calendar:
    """Closed when either is."""
    return one if one is other else Calendar(np.flatnonzero(~(one.is_open & other.is_open)))


@dataclass(frozen=True, eq=False)
class Pair:
    """Two currencies, in the market's order.

    Value dates are business days of ``calendar``. The days to spot are counted on each of ``counted_on``.
    ``problem`` is set if its holidays are not known, so that no tenor can be turned into a date.
    """

    first: str
    second: str
    collateral: str
    calendar: Calendar
    counted_on: tuple[Calendar, ...]
    spot_lag: int
    settings: PairSettings
    problem: str | None

    @property
    def name(self) -> str:
        return f"{self.first}/{self.second}"

    @property
    def foreign(self) -> str:
        """The currency that is not the collateral."""
        return self.other(self.collateral)

    @property
    def curve(self) -> str:
        return collateral_curve(self.foreign, self.collateral)

    def other(self, currency: str) -> str:
        return self.second if currency == self.first else self.first

    def point(self, second: str) -> float:
        """The size of a forward point, where rates are in units of ``second``."""
        return 1 / (self.settings.points_per_unit or (100.0 if second == "JPY" else 10_000.0))

    def fixing(self, name: str | None = None) -> str:
        """A trade's ``fx_index`` in its one spelling; by default the pair's own."""
        name = name or f"FX-{self.settings.fixing_source}-{self.first}-{self.second}"
        if set((parse_fixing(name) or ())[1:]) != {self.first, self.second}:
            raise InputError(f"fx_index is {shown(name)}; write it like FX-ECB-{self.first}-{self.second}")
        return name.upper()

    def spot_day(self, today: int) -> int:
        return self.calendar.adjust(max(each.shift(today, self.spot_lag) for each in self.counted_on))

    def value_day(self, spot: int, term: Tenor) -> int:
        """From a month's last business day, months run to month ends."""
        return self.calendar.end_of_term(
            spot, term, "modified_following" if term.unit == "M" else "following", True
        )


def collateral_curve(currency: str, collateral: str) -> str:
    return f"{currency}-IN-{collateral}"


class Pairs:
    """Looks up pairs. Raises ``InputError`` on settings that contradict themselves."""

    def __init__(self, conventions: Conventions, settings: FxSettings | None = None) -> None:
        self.conventions = conventions
        self._pairs: dict[tuple[str, str], Pair] = {}
        for name, own in (settings or FxSettings()).pairs.items():
            try:
                currencies = market_order(*parse_pair(name))
                if currencies in self._pairs:
                    raise InputError("the pair has two tables")
                self._pairs[currencies] = self._built(*currencies, _spelled(own, currencies))
            except InputError as error:
                raise InputError(f"fx.pairs.{name}: {error}") from None

    def of(self, one: str, other: str) -> Pair:
        currencies = market_order(one, other)
        if currencies not in self._pairs:
            self._pairs[currencies] = self._built(*currencies, PairSettings())
        return self._pairs[currencies]

    def _built(self, first: str, second: str, settings: PairSettings) -> Pair:
        both = first, second
        collateral = (settings.collateral or next((c for c in VEHICLES if c in both), second)).upper()
        if collateral not in both:
            raise InputError(f"collateral is {collateral}, but must be {first} or {second}")
        usual_lag = 1 if "USD" in both and (first in _NEXT_DAY or second in _NEXT_DAY) else 2
        problem = None
        if settings.calendar:
            calendar = self.conventions.calendar(settings.calendar)
            counted_on = [calendar]
        else:
            # A US holiday does not count towards spot, but no pair settles on one, not even a cross.
            calendar, counted_on = self.conventions.calendar("US-FED"), []
            for currency in (each for each in both if each != "USD"):
                own = self._calendar(currency)
                if own is None:
                    problem = (
                        f"the holidays of {currency} are not known; add its conventions to the config, "
                        f'or a calendar under fx.pairs."{first}/{second}"'
                    )
                counted_on.append(own or self.conventions.calendar("WEEKENDS"))
                calendar = joint(calendar, own) if own else calendar
        lag = usual_lag if settings.spot_lag is None else settings.spot_lag
        return Pair(first, second, collateral, calendar, tuple(counted_on), lag, settings, problem)

    def _calendar(self, currency: str) -> Calendar | None:
        conventions = self.conventions
        indices = [*map(conventions.index, conventions.discount_indices(currency))]
        return next((each.calendar for each in indices or conventions.family_indices(currency, None)), None)


def shared_pairs(conventions: Conventions, settings: FxSettings | None) -> Pairs:
    """The same object for the same config, since trades compile together only if they share their pair."""
    return _shared_pairs(conventions, tuple(settings.pairs.items()) if settings else ())


@lru_cache(maxsize=16)
def _shared_pairs(conventions: Conventions, pairs: tuple[tuple[str, PairSettings], ...]) -> Pairs:
    return Pairs(conventions, FxSettings(pairs=dict(pairs)))


def _spelled(settings: PairSettings, currencies: tuple[str, str]) -> PairSettings:
    def spelled(text: str) -> str:
        if "*" in text:
            return text
        key = parse_fx_key(text)
        if key is None or key.kind == "spot" or {key.first, key.second} != set(currencies):
            raise InputError(f"{text} is not the key of one of its forwards or basis swaps")
        return key.text

    return replace(
        settings,
        quotes=None if settings.quotes is None else tuple(map(spelled, settings.quotes)),
        exclude=tuple(map(spelled, settings.exclude)),
    )
