"""Keys, value dates and crosses."""

from datetime import date

import pytest

from core.dates.days import to_date, to_day
from core.dates.tenor import Tenor
from core.errors import InputError
from core.fx.keys import parse_fx_key
from core.fx.pairs import Pairs
from core.fx.spots import Spots, choose_spots
from streamer.config import parse_config
from tests.support.markets import CONVENTIONS

PAIRS = Pairs(CONVENTIONS)


@pytest.mark.parametrize(
    ("written", "spelled"),
    [
        ("fx/rate/eur/usd", "FX/RATE/EUR/USD"),
        ("FXFWD/RATE/EUR/USD/12M", "FXFWD/RATE/EUR/USD/1Y"),
        ("FXFWD/RATE/EUR/USD/tn", "FXFWD/RATE/EUR/USD/TN"),
        ("FXFWD/RATE/EUR/USD/20261216", "FXFWD/RATE/EUR/USD/2026-12-16"),
        ("CC_BASIS_SWAP/BASIS_SPREAD/USD/3M/EUR/3M/1Y6M", "CC_BASIS_SWAP/BASIS_SPREAD/USD/3M/EUR/3M/18M"),
    ],
)
def test_a_key_has_one_spelling(written, spelled):
    assert parse_fx_key(written) == parse_fx_key(spelled)
    assert parse_fx_key(written).text == spelled


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("FX/RATE/EURUSD", "too few parts"),
        ("FX/PRICE/EUR/USD", "not a style"),
        ("FXFWD/RATE/EUR/US/1M", "not a currency"),
        ("FXFWD/RATE/EUR/USD/0D", "term is zero"),
        ("CC_BASIS_SWAP/BASIS_SPREAD/USD/SOFR/EUR/ESTER/5Y", "not a tenor"),
    ],
)
def test_a_malformed_key_is_shown_its_form(key, cause):
    with pytest.raises(InputError, match=f"{cause}.*Such keys look like"):
        parse_fx_key(key)


@pytest.mark.parametrize(
    ("pair", "today", "spot"),
    [
        ("EUR/USD", "2026-06-15", "2026-06-17"),
        ("EUR/USD", "2026-06-18", "2026-06-22"),  # Juneteenth, on the day between, does not count
        ("EUR/USD", "2026-06-17", "2026-06-22"),  # but nothing settles on it
        ("EUR/GBP", "2026-06-17", "2026-06-22"),  # not even a cross
        ("EUR/USD", "2026-04-30", "2026-05-05"),  # a holiday of the euro does count
        ("EUR/GBP", "2026-04-30", "2026-05-05"),  # each currency counts its own: 1 May, and 4 May
        ("USD/CAD", "2026-06-15", "2026-06-16"),
    ],
)
def test_the_spot_date_follows_the_markets_rule(pair, today, spot):
    assert str(to_date(PAIRS.of(*pair.split("/")).spot_day(to_day(date.fromisoformat(today))))) == spot


def test_months_from_a_months_last_business_day_run_to_month_ends():
    end = PAIRS.of("EUR", "USD").value_day(to_day(date(2026, 2, 27)), Tenor.parse("1M"))
    assert to_date(end) == date(2026, 3, 31)


def test_a_cross_goes_through_the_dollar_and_a_direct_quote_comes_first():
    rates = {"EUR/USD": 1.2, "USD/JPY": 150, "GBP/USD": 1.5, "EUR/GBP": 0.79, "EUR/JPY": 181}
    spots = Spots({parse_fx_key(f"FX/RATE/{pair}"): rate for pair, rate in rates.items()})
    assert spots.rate("GBP", "JPY") == pytest.approx(225)
    assert spots.rate("JPY", "GBP") == pytest.approx(1 / 225)
    assert spots.rate("GBP", "EUR") == pytest.approx(1 / 0.79)
    assert (spots.rate("CHF", "CHF"), spots.rate("CHF", "USD")) == (1, None)


def test_of_a_pair_quoted_both_ways_the_usual_way_is_used():
    used, unused = choose_spots(map(parse_fx_key, ["FX/RATE/CHF/USD", "FX/RATE/USD/CHF"]))
    assert ([key.text for key in used.values()], list(unused)) == (["FX/RATE/USD/CHF"], ["FX/RATE/CHF/USD"])


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ('[fx]\nreporting_currency = "dollar"', "reporting_currency"),
        ('[fx.pairs."EUR/EUR"]', "not a pair of two currencies"),
        ('[fx.pairs."EUR/USD"]\n[fx.pairs."USD/EUR"]', "two tables"),
        ('[fx.pairs."EUR/USD"]\ncollateral = "GBP"', "must be EUR or USD"),
        ('[fx.pairs."EUR/USD"]\ncalendar = "TARGETT"', "Did you mean TARGET"),
        ('[fx.pairs."EUR/USD"]\nquotes = ["FXFWD/RATE/GBP/USD/1M"]', "one of its forwards"),
        ('[fx.pairs."EUR/USD"]\nreseting = false', "EUR/USD.*reseting"),
    ],
)
def test_a_mistake_in_the_config_is_named(config, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(config)
