"""Calendars, currencies and indices: the built-in tables, with a user's laid over them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

import msgspec

from core.dates.calendar import Calendar, Roll, calendar_of
from core.dates.daycount import DayCount
from core.dates.days import AnyDays, to_day
from core.dates.holiday_rules import holidays_of
from core.dates.tenor import OVERNIGHT, Tenor
from core.errors import InputError, shown, unknown
from core.market.contracts import Contract, split_ticker
from core.market.standard import FUTURE_MONTHS, STANDARD
from core.tables import convert

Lag = Annotated[int, msgspec.Meta(ge=0, le=30, description="Business days.")]

_INDEX_NAME = re.compile(r"[A-Z]{3}-[A-Za-z0-9]{1,30}")


class _CalendarTable(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    holidays: tuple[str, ...] = ()
    closed: tuple[date, ...] = ()
    open: tuple[date, ...] = ()


class _CurrencyTable(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    discount: tuple[str, ...] = ()
    overnight: str | None = None
    term: str | None = None


class _IndexTable(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    calendar: str
    fixing_calendar: str | None = None
    tenors: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    futures: tuple[str, ...] = ()
    day_count: DayCount = "ACT/360"
    roll: Roll = "modified_following"
    spot_lag: Lag = 2
    payment_lag: Lag = 0
    fixed_frequency: str = "1Y"
    fixed_day_count: DayCount | None = None
    end_of_month: bool = False
    averaged_against_term: bool = False
    swaption_tenor: str = "6M"


@dataclass(frozen=True, slots=True, eq=False)
class Index:
    """One rate index, with the conventions of its standard swap."""

    name: str
    family: str
    currency: str
    tenor: Tenor
    calendar: Calendar
    fixing_calendar: Calendar
    day_count: DayCount
    roll: Roll
    spot_lag: int
    payment_lag: int
    fixed_frequency: Tenor
    fixed_day_count: DayCount
    end_of_month: bool
    averaged_against_term: bool

    @property
    def overnight(self) -> bool:
        return self.tenor == OVERNIGHT

    def maturity(self, start: AnyDays, term: Tenor | None = None) -> AnyDays:
        """Where a deposit from ``start`` ends; by default, the index's own period."""
        term = term or self.tenor
        return self.calendar.end_of_term(start, term, self.roll if term.unit == "M" else "following", True)


class Conventions:
    """Looks up calendars and indices by name.

    ``tables`` may hold ``calendars``, ``currencies`` and ``indices``. An entry with a built-in name
    changes only the fields that it gives. Calendars are built when they are first asked for.
    """

    def __init__(self, tables: Mapping[str, Mapping[str, Mapping[str, Any]]] | None = None) -> None:
        def merged(section: str) -> dict[str, dict[str, Any]]:
            ours, theirs = STANDARD[section], (tables or {}).get(section, {})
            return {name: {**ours.get(name, {}), **theirs.get(name, {})} for name in {**ours, **theirs}}

        self._calendar_tables = {
            name.upper(): convert(table, _CalendarTable, f"calendars.{name}")
            for name, table in merged("calendars").items()
        }
        self._currencies = {
            name: convert(table, _CurrencyTable, f"currencies.{name}")
            for name, table in merged("currencies").items()
        }
        self._families = {
            name: convert(table, _IndexTable, f"indices.{name}") for name, table in merged("indices").items()
        }
        self._calendars: dict[frozenset[str], Calendar] = {}
        self._indices: dict[str, Index] = {}
        self._family_names: dict[str, str] = {}
        self._members: dict[str, tuple[str, Tenor]] = {}
        for family, table in self._families.items():
            self._register(family, table)
        # A code that the user's tables list comes before a built-in one.
        listed = {name for name, table in (tables or {}).get("indices", {}).items() if "futures" in table}
        self._contracts: dict[tuple[str, str], Contract] = {}
        for family in sorted(self._families, key=lambda name: name not in listed):
            for root in map(str.upper, self._families[family].futures):
                self._contracts.setdefault(
                    (family[:3], root), Contract(root, family, FUTURE_MONTHS.get(root))
                )
        if tables:
            self._check(tables)

    def calendar(self, name: str) -> Calendar:
        """A calendar by name. ``US+UK`` is closed when either is."""
        parts = frozenset(name.upper().split("+"))
        if parts not in self._calendars:
            self._calendars[parts] = calendar_of(frozenset[int]().union(*map(self._holidays, parts)))
        return self._calendars[parts]

    def index_name(self, spelling: str) -> str | None:
        """The one spelling of an index's name (``EUR-ESTER`` for ``eur-estr``), if it is known."""
        member = self._members.get(spelling.upper())
        return member and _member_name(*member)

    def index(self, spelling: str) -> Index:
        if (found := self._indices.get(spelling)) is not None:
            return found
        name = self.index_name(spelling)
        if name is None:
            known = (_member_name(*member) for member in self._members.values())
            raise unknown("index", spelling, known, convention=True)
        if name not in self._indices:
            self._indices[name] = self._build(*self._members[name.upper()])
        return self._indices[name]

    def tag(self, currency: str, spelling: str) -> str:
        """The one spelling of an index's tag in a quote key: ``ESTER`` for ``ESTR``."""
        family = self._family(currency, spelling)
        return family.partition("-")[2] if family else spelling

    def quoted_index(self, currency: str, tenor: Tenor, tag: str | None) -> Index:
        """The index that a quote key means by its currency, index tenor and tag."""
        if currency not in self._currencies:
            raise InputError(f"{currency} has no conventions; add them to the config")
        defaults = self._currencies[currency]
        family = self._family(currency, tag or (defaults.overnight if tenor == OVERNIGHT else defaults.term))
        if family is None:
            raise InputError(f"{currency} has no index {tag or f'of tenor {tenor}'}; add it to the config")
        name = self.index_name(f"{family}-{tenor}") if self._families[family].tenors else family
        if name is None:
            raise InputError(f"{family} has no tenor {tenor}")
        return self.index(name)

    def contract(self, currency: str, ticker: str) -> Contract | None:
        """What a code such as ``XCME:SR3`` or ``ZQN2026`` stands for, if an index lists its root."""
        code = ticker.rpartition(":")[2].strip().upper()
        if (bare := self._contracts.get((currency, code))) or not (parts := split_ticker(code)):
            return bare
        known = self._contracts.get((currency, parts[0]))
        return known and known._replace(month=parts[1], year=parts[2])

    def is_overnight(self, family: str) -> bool:
        return not self._families[family].tenors

    def futures_index(self, currency: str, contract: str) -> Index:
        """The index of an overnight future: the one that lists its contract, else the currency's first."""
        if (known := self.contract(currency, contract)) and self.is_overnight(known.family):
            return self.index(known.family)
        preferred = self._currencies[currency].discount if currency in self._currencies else ()
        return self.index(preferred[0]) if preferred else self.quoted_index(currency, OVERNIGHT, None)

    def has_indices(self, currency: str) -> bool:
        return any(family[:3] == currency for family in self._families)

    def family_indices(self, currency: str, tag: str | None) -> list[Index]:
        """The indices of a family, or of the currency's term family; the one under its swaptions first."""
        default = self._currencies[currency].term if currency in self._currencies else None
        if (family := self._family(currency, tag or default)) is None:
            return []
        table = self._families[family]
        names = [f"{family}-{tenor}" for tenor in reversed(table.tenors)] or [family]
        usual = self.index_name(f"{family}-{table.swaption_tenor}")
        return sorted(map(self.index, names), key=lambda index: index.name != usual)

    def discount_indices(self, currency: str) -> list[str]:
        """The indices that a currency would discount on, the preferred one first."""
        return [self.index(name).name for name in self._currencies.get(currency, _CurrencyTable()).discount]

    def _family(self, currency: str, tag: str | None) -> str | None:
        return self._family_names.get(f"{currency}-{(tag or '').upper().removeprefix(currency + '-')}")

    def _register(self, family: str, table: _IndexTable) -> None:
        if not _INDEX_NAME.fullmatch(family):
            raise InputError(
                f"indices: {shown(family)} is not named like CHF-SARON; list tenors under tenors"
            )
        self._currencies.setdefault(family[:3], _CurrencyTable())
        for spelling in (family, *table.aliases):
            self._family_names[spelling.upper()] = family
            if not table.tenors:
                self._members[spelling.upper()] = (family, OVERNIGHT)
            for tenor in map(parse_frequency, table.tenors):
                for written in (str(tenor), f"{tenor.length}{tenor.unit}"):
                    self._members[f"{spelling}-{written}".upper()] = (family, tenor)

    def _check(self, tables: Mapping[str, Mapping[str, Any]]) -> None:
        """Build all that the user's tables touch, so that a mistake shows at start-up."""
        for name in tables.get("calendars", {}):
            self.calendar(name)
        for family, tenor in self._members.values():
            if family in tables.get("indices", {}):
                self.index(_member_name(family, tenor))
        for currency in tables.get("currencies", {}):
            table = self._currencies[currency]
            for name in self.discount_indices(currency):
                if not name.startswith(f"{currency}-"):
                    raise InputError(f"currencies.{currency}.discount: {name} is of another currency")
            for default in (table.overnight, table.term):
                if default is not None and self._family(currency, default) is None:
                    raise unknown(f"{currency} index", default, self._families, convention=True)

    def _holidays(self, name: str) -> set[int]:
        if name not in self._calendar_tables:
            raise unknown("calendar", name, self._calendar_tables, convention=True)
        table = self._calendar_tables[name]
        closed = set(map(to_day, table.closed)).union(*map(holidays_of, table.holidays))
        return closed - set(map(to_day, table.open))

    def _build(self, family: str, tenor: Tenor) -> Index:
        table = self._families[family]
        follows_index = table.fixed_frequency == "index" and tenor != OVERNIGHT
        return Index(
            name=_member_name(family, tenor),
            family=family,
            currency=family[:3],
            tenor=tenor,
            calendar=self.calendar(table.calendar),
            fixing_calendar=self.calendar(table.fixing_calendar or table.calendar),
            day_count=table.day_count,
            roll=table.roll,
            spot_lag=table.spot_lag,
            payment_lag=table.payment_lag,
            fixed_frequency=tenor if follows_index else parse_frequency(table.fixed_frequency),
            fixed_day_count=table.fixed_day_count or table.day_count,
            end_of_month=table.end_of_month,
            averaged_against_term=table.averaged_against_term,
        )


def parse_frequency(text: str) -> Tenor:
    """A period's length: a tenor in weeks, months or years."""
    tenor = Tenor.parse(text)
    if tenor.unit == "D":
        raise InputError(f"a period of {shown(text)} is not supported; give weeks, months or years")
    return tenor


def _member_name(family: str, tenor: Tenor) -> str:
    return family if tenor == OVERNIGHT else f"{family}-{tenor}"
