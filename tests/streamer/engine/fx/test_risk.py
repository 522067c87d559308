"""Ladders, hedges and the reporting currency, against bumps and against the hedges once booked."""

import msgspec
import pytest

from tests.support.desk import codes
from tests.support.fx import BASIS, EURUSD, MARKET, POINTS, SPOT, TRADES, currency_swap, forward, opened
from tests.support.markets import ESTER, SIX, SOFR, THREE, TODAY, fixings, quotes, swap

CABLE = "FX/RATE/GBP/USD"
BOOK = [
    *TRADES,
    currency_swap("C1", index="GBP-SONIA", other_index=ESTER, resetting=True, collateral="USD"),
    swap("C2", index=SOFR, discount_curve="USD-IN-GBP"),
]


def step(key):
    return 1.0 if key.startswith("FXFWD") else 1e-4


def assert_ladders_match_bumps(desk, market, keys):
    ladders, worst = desk.hedges["B"]["ladder"], 0.0
    for key in keys:
        pvs = []
        for sign in (1, -1):
            desk.tick({key: market[key] + sign * step(key) / 10}).cycle()
            pvs.append(desk.books["B"]["pv"])
        desk.tick({key: market[key]})
        for currency, ladder in ladders.items():
            worst = max(worst, abs(ladder.get(key, 0.0) - 5 * (pvs[0][currency] - pvs[1][currency])))
    # The solver stops within 5e-13 of a rate. On 1e9 of annuity, five times over, that is 0.0025.
    assert worst < 0.0025


def booked_hedges(desk):
    for hedge in desk.hedges["B"]["hedges"]:
        notional = hedge["notional"] * (1 if hedge["side"] in ("buy", "receive") else -1)
        trade = desk.engine.ledger.hedge_trade(hedge["currency"], hedge["key"], notional)
        yield msgspec.to_builtins(trade) | {"book": "B"}


def dollar_ladder(desk, market):
    rates, total = {"USD": 1.0, "EUR": market[SPOT], "GBP": market.get(CABLE)}, {}
    for currency, ladder in desk.hedges["B"]["ladder"].items():
        for key, risk in ladder.items():
            total[key] = total.get(key, 0.0) + risk * rates[currency]
    return total


def test_the_ladders_match_bumps_of_quotes_of_every_kind():
    keys = [key for key in MARKET if key.endswith(("/USD", "EUR/USD/ON", "USD/1Y", "/5Y"))]
    assert_ladders_match_bumps(opened(BOOK, MARKET), MARKET, keys)


@pytest.mark.history
def test_the_ladders_match_bumps_of_every_quote_of_three_currencies():
    assert_ladders_match_bumps(opened(BOOK, MARKET), MARKET, MARKET)


@pytest.mark.history
@pytest.mark.parametrize("interpolation", ["linear_zero", "cubic_log_discount"])
def test_the_ladders_match_bumps_under_other_settings(interpolation):
    """The pair is collateralised in euros, its spot is quoted upside down, and Euribor has no discounts."""
    config = (
        f'[fx.pairs."USD/EUR"]\ninterpolation = "{interpolation}"\ncollateral = "EUR"\nresetting = false\n'
    )
    config += f'[curves.{SIX}]\ninterpolation = "forward"'
    market = {key: value for key, value in EURUSD.items() if key != SPOT} | {"FX/RATE/USD/EUR": 0.87}
    desk = opened([currency_swap(index=SIX, resetting=True), forward()], market, config, curves=True)
    assert desk.parameters["USD-IN-EUR"]["values"]["interpolation"] == interpolation
    assert desk.parameters["EUR/USD"]["values"]["rate"] == 1 / 0.87
    assert_ladders_match_bumps(desk, market, [key for key in market if key.endswith(("EUR", "/1Y", "/7Y"))])


def test_booking_the_hedges_flattens_every_quote_but_the_overnight_ones():
    desk = opened(BOOK, MARKET)
    keys = [each["key"] for each in desk.hedges["B"]["hedges"]]
    assert len(keys) == len(set(keys))
    assert max(map(abs, dollar_ladder(desk, MARKET).values())) > 1e5
    desk.book(*booked_hedges(desk)).cycle()
    left = {key: risk for key, risk in dollar_ladder(desk, MARKET).items() if not key.endswith("/ON")}
    assert max(map(abs, left.values())) < 1e-4
    assert (desk.rejects, desk.books["B"]["status"]) == ([], "ok")
    assert max(abs(desk.trades()[key]["pv"]) for key in keys if key.startswith(("FX", "CC"))) < 1e-3


@pytest.mark.history
def test_hedges_on_a_term_index_allow_for_todays_fixing():
    market = {key.replace("EUR/1D", "EUR/3M"): value for key, value in EURUSD.items()} | quotes(THREE)
    known = fixings(THREE) | {THREE: {TODAY: 0.025}}
    desk = opened([currency_swap(index=SOFR, other_index=THREE, start="2026-08-03")], market, fixings=known)
    desk.book(*booked_hedges(desk)).cycle()
    left = {key: risk for key, risk in dollar_ladder(desk, market).items() if not key.endswith("/ON")}
    assert max(map(abs, left.values())) < 1e-4


@pytest.mark.history
def test_a_quoted_trade_is_hedged_by_its_opposite_alone():
    terms = {"other_notional": 1e7 * EURUSD[SPOT], "spread": EURUSD[BASIS + "7Y"], "resetting": True}
    (hedge,) = opened([currency_swap(end="2033-06-17", **terms)]).hedges["B"]["hedges"]
    assert hedge == {"key": BASIS + "7Y", "currency": "EUR", "side": "pay", "notional": pytest.approx(1e7)}


def test_a_forward_at_the_quoted_points_is_worth_nothing_under_any_collateral():
    rate = MARKET[SPOT] + MARKET[POINTS + "6M"] / 1e4
    terms = {"end": "6M", "trade_date": str(TODAY), "fx_rate": rate}
    desk = opened([forward(each, collateral=each, **terms) for each in ("USD", "EUR", "GBP")], MARKET)
    assert [row["pv"] for row in desk.trades().values()] == pytest.approx([0, 0, 0], abs=1e-5)
    assert desk.books["B"]["discount_curves"] == ["EUR-ESTER", "EUR-IN-GBP", "EUR-IN-USD"]


@pytest.mark.parametrize("reporting", ["GBP", pytest.param("USD", marks=pytest.mark.history)])
def test_the_reported_value_is_at_spot_and_its_deltas_match_moves_of_each_currency(reporting):
    desk = opened(BOOK, MARKET, reporting=reporting)
    book, dollars = desk.books["B"], {"USD": 1.0, "EUR": MARKET[SPOT], "GBP": MARKET[CABLE]}
    total = sum(pv * dollars[currency] for currency, pv in book["pv"].items()) / dollars[reporting]
    assert (book["reporting"]["currency"], book["reporting"]["pv"]) == (reporting, pytest.approx(total))
    assert book["reporting"]["fx_delta"].keys() == dollars.keys() - {reporting}
    for currency, delta in book["reporting"]["fx_delta"].items():
        pvs = []
        for factor in (1.0001, 0.9999):
            moved = dollars | {currency: dollars[currency] * factor}
            desk.tick({SPOT: moved["EUR"] / moved["USD"], CABLE: moved["GBP"] / moved["USD"]}).cycle()
            pvs.append(desk.books["B"]["reporting"]["pv"])
        assert delta == pytest.approx(50 * (pvs[0] - pvs[1]), rel=1e-6)


def test_a_book_with_no_fx_trade_is_reported_anew_when_spot_ticks():
    desk = opened([swap()])
    desk.tick({SPOT: 1.16}).cycle()
    pv = 1.16 * desk.pv("B")
    assert desk.books["B"]["reporting"] == {
        "currency": "USD",
        "pv": pytest.approx(pv),
        "fx_delta": {"EUR": pytest.approx(pv / 100)},
    }


def test_bookings_one_by_one_leave_the_book_of_a_fresh_start(monkeypatch):
    monkeypatch.setattr("core.portfolio.families._BLOCK_TRADES", 4)
    late = currency_swap("late", start="2026-03-17", end="2028-03-17")  # it lacks its fixings
    trades = {each["id"]: each for each in (forward("A"), late, currency_swap(), forward("B"), forward("D"))}
    desk = opened(trades.values())
    del trades["A"]
    desk.cancel("A").cycle()
    for each in (forward("E", collateral="EUR"), forward("B", end="2028-01-17"), late | {"id": "later"}):
        trades[each["id"]] = each
        desk.book(each | {"book": "B"}).cycle()
    fresh = opened(trades.values())
    assert desk.trades() == {name: pytest.approx(row) for name, row in fresh.trades().items()}
    assert desk.books["B"]["unpriced"] == 2
    assert desk.hedges["B"]["ladder"]["EUR"] == pytest.approx(fresh.hedges["B"]["ladder"]["EUR"], abs=1e-6)


def test_a_spot_far_from_its_cross_marks_the_books_that_read_it():
    market = MARKET | {"FX/RATE/EUR/GBP": 0.861}
    desk = opened([forward(pair="EUR/GBP")], market, "[spikes]\nhold = false")
    desk.book(forward("D", book="dollars")).cycle()
    for moved, reasons in (({}, []), ({SPOT: 1.17}, ["fit_failed"]), ({"FX/RATE/EUR/GBP": 0.872}, [])):
        desk.tick(moved).cycle()
        assert (codes(desk.books["B"]), codes(desk.books["dollars"])) == (reasons, [])
