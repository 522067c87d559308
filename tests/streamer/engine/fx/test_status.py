"""Whatever happens to the market, an FX number is right or marked."""

from datetime import date

import pytest

from tests.support import fx
from tests.support.desk import Desk, codes
from tests.support.fx import BASIS, MARKET, POINTS, SPOT, currency_swap, forward
from tests.support.markets import ESTER, SIX, SOFR, TODAY, fixings, swap

# Few quotes keep each start quick.
EURUSD = {key: value for key, value in fx.EURUSD.items() if not key.endswith(("/3Y", "/15Y", "/20Y"))}
BOOK = [forward(), currency_swap(), swap(discount_curve="EUR-IN-USD", end="2033-06-17")]
RATES = {key: value for key, value in EURUSD.items() if not key.startswith(("FX", "CC"))}
TOMORROW = date(2026, 6, 16)


def opened(trades, market=EURUSD, *arguments, **options):
    return fx.opened(trades, market, *arguments, **options)


def without(*parts):
    return {key: None for key in EURUSD if any(part in key for part in parts)}


def details(message):
    return " ".join(reason["detail"] for reason in message["reasons"])


def test_ticks_give_what_a_cold_start_does_and_the_ladder_explains_them():
    desk = opened(BOOK)
    moves = {SPOT: 1.156, POINTS + "6M": 96.0, BASIS + "7Y": -0.001, "IR_SWAP/RATE/USD/SOFR/2D/1D/7Y": 0.035}
    for key, value in moves.items():
        desk.tick({key: value}).cycle(1)
    assert desk.pv("B") == pytest.approx(opened(BOOK, EURUSD | moves).pv("B"), abs=1e-4)
    pnl = desk.books["B"]["pnl"]["EUR"]
    assert abs(pnl["unexplained"]) < 1e-5 * abs(pnl["fx"])
    assert pnl["fx"] + pnl["rates"] == pytest.approx(pnl["total"], rel=1e-5)


@pytest.mark.history
def test_a_tick_of_another_pair_leaves_a_book_alone():
    desk = opened([forward()], MARKET)
    assert ("books", "B") not in desk.tick({"FXFWD/RATE/GBP/USD/1M": -0.5}).cycle()


def test_points_that_no_curve_fits_mark_the_book_until_the_next_good_tick():
    desk = opened(BOOK, config="[spikes]\nhold = false")
    pv = desk.pv("B")
    desk.tick({POINTS + "1W": 4036.0}).cycle()
    assert (codes(desk.books["B"]), desk.pv("B")) == (["fit_failed"], pv)
    assert f"{POINTS}1W at 4036 implies a forward rate" in details(desk.books["B"])
    desk.tick({POINTS + "1W": EURUSD[POINTS + "1W"]}).cycle()
    assert (desk.books["B"]["status"], desk.pv("B")) == ("ok", pytest.approx(pv))


def test_a_curve_that_was_never_built_leaves_its_trades_unpriced_and_no_others():
    desk = opened([*BOOK, swap("plain")], EURUSD | {POINTS + "1Y": -20_000.0})
    assert {each: row["error"] for each, row in desk.trades().items()} == {
        "plain": None,
        **dict.fromkeys(("F", "C", "S1"), "there is no curve EUR-IN-USD"),
    }
    assert f"the furthest out is {POINTS}1Y" in details(desk.books["B"])
    desk.tick({POINTS + "1Y": 167.0}).tick({POINTS + "1Y": 167.0}).cycle()
    assert desk.books["B"]["status"] == "ok"


@pytest.mark.parametrize(("key", "value"), [(SPOT, 11.55), (POINTS + "6M", 946.53)])
def test_a_lone_jump_is_held(key, value):
    desk = opened(BOOK)
    pv = desk.pv("B")
    desk.tick({key: value}).cycle()
    assert (codes(desk.books["B"]), desk.pv("B")) == (["held_tick"], pv)


def test_a_stale_spot_marks_the_books_that_are_reported_through_it():
    desk = opened([swap()], config="[stale_after]\nfx = 5")
    desk.cycle(6)
    assert codes(desk.books["B"]) == ["stale_quote"]


def test_without_spot_nothing_is_converted():
    desk = opened([forward(), swap()])
    desk.tick({SPOT: None}).cycle()
    book = desk.books["B"]
    assert desk.trades()["F"]["error"] == f"there is no quote {SPOT}, and no cross gives it"
    assert (codes(book), book["reporting"]["pv"]) == (["missing_fx_rate", "unpriced_trades"], None)
    desk.tick({SPOT: EURUSD[SPOT]}).cycle()
    assert desk.books["B"]["status"] == "ok"


def test_with_no_fx_quote_at_all_the_error_names_the_spot():
    errors = {row["error"] for row in opened(BOOK, RATES).trades().values()}
    assert errors == {f"there is no quote {SPOT}, and no cross gives it"}


@pytest.mark.history
def test_a_withdrawn_quote_gives_the_curve_of_the_others():
    desk = opened(BOOK)
    desk.tick({BASIS + "7Y": None}).cycle()
    cold = opened(BOOK, {key: value for key, value in EURUSD.items() if key != BASIS + "7Y"})
    assert (desk.books["B"]["status"], desk.pv("B")) == ("ok", pytest.approx(cold.pv("B"), abs=1e-4))


@pytest.mark.history
def test_with_spot_alone_the_basis_is_zero_and_the_book_says_so_unless_that_is_meant():
    trade = swap(discount_curve="EUR-IN-USD")
    desk = opened([trade])
    desk.tick(without("FXFWD", "CC_")).cycle()
    assert (codes(desk.books["B"]), desk.pv("B")) == (
        ["discount_fallback"],
        pytest.approx(opened([swap()]).pv("B")),
    )
    meant = opened([trade], RATES | {SPOT: 1.155}, '[fx.pairs."EUR/USD"]\nzero_basis = true')
    assert meant.books["B"]["status"] == "ok"


def test_losing_the_collaterals_curve_leaves_trades_unpriced():
    desk = opened(BOOK)
    desk.tick(without("SOFR")).cycle()
    assert {row["error"] for row in desk.trades().values()} == {"there is no USD curve to discount on"}


@pytest.mark.history
def test_a_flow_far_beyond_the_last_quote_is_marked():
    desk = opened([currency_swap()])
    desk.tick({BASIS + term: None for term in ("7Y", "10Y")}).cycle()
    assert details(desk.books["B"]).startswith("EUR-IN-USD is quoted to 2031-06-20, but read to 2034")


@pytest.mark.history
def test_the_quotes_that_a_curve_leaves_out_are_listed_with_the_reason():
    """The day after is a US holiday, so there is no day between tomorrow and spot."""
    extra = {
        POINTS + "2D": 1.0,
        POINTS + "2Y": 300.0,
        POINTS + "2026-07-22": 17.0,
        POINTS + "2026-06-01": 1.0,
    }
    extra |= {"FXFWD/RATE/USD/EUR/1M": -13.0, "CC_BASIS_SWAP/BASIS_SPREAD/USD/3M/EUR/3M/5Y": -0.001}
    config = f'[fx.pairs."EUR/USD"]\nexclude = ["{BASIS}10Y", "*/1W"]'
    curve = opened([], EURUSD | extra, config, day=date(2026, 6, 18), curves=True).parameters["EUR-IN-USD"]
    assert {each["key"].split("/", 2)[2]: each["reason"] for each in curve["unused"]} == {
        "EUR/USD/TN": "the next business day, 2026-06-22, is the spot date",
        "EUR/USD/2D": "feeds count days from today or from spot; quote ON, TN and SN, or list it",
        "EUR/USD/1W": "the config excludes it",
        "EUR/USD/2Y": f"the basis swaps take over, from {BASIS}2Y",
        "EUR/USD/2026-06-01": "it does not end after the spot date, 2026-06-22",
        "EUR/USD/2026-07-22": f"it ends on 2026-07-22, as {POINTS}1M does",
        "USD/EUR/1M": f"the curve takes {POINTS}* instead",
        "USD/3M/EUR/3M/5Y": "EUR-EURIBOR-3M has no quotes",
        "USD/1D/EUR/1D/10Y": "the config excludes it",
    }


@pytest.mark.history
def test_a_currency_with_no_curves_of_its_own_needs_only_a_calendar():
    market = RATES | {"FX/RATE/USD/JPY": 150.0, "FXFWD/RATE/USD/JPY/1Y": -450.0}
    trade = forward(pair="USD/JPY", fx_rate=145.0, end="2027-06-17")
    unknown = opened([trade], market, curves=True)
    assert "holidays of JPY are not known" in unknown.parameters["fx-unused"]["unused"][0]["reason"]
    assert unknown.trades()["F"]["error"] == "there is no JPY curve to discount on"
    config = '[calendars.TOKYO]\nholidays = ["JP"]\n[fx.pairs."USD/JPY"]\ncalendar = "TOKYO+US-FED"'
    desk = opened([trade, trade | {"id": "Y", "currency": "JPY"}], market, config)
    assert [row["par_fx_rate"] for row in desk.trades().values()] == pytest.approx([145.5, 145.5])


def test_a_reset_needs_its_fixing_from_the_day_after_and_takes_either_way_round():
    trade = currency_swap(other_notional=None, resetting=True)
    desk = opened([trade], fixings=fixings(ESTER, SOFR, today=TOMORROW) | {SIX: {}})
    assert desk.books["B"]["status"] == "ok"
    desk.roll(TOMORROW).cycle()
    assert desk.trades()["C"]["error"] == f"the FX-ECB-EUR-USD fixing of {TODAY} is missing"
    desk.fix({"FX-ECB-USD-EUR": {TODAY: 1 / 1.12}}).cycle()
    given = opened([currency_swap(resetting=True)], day=TOMORROW)
    assert desk.pv("B") == pytest.approx(given.pv("B"), abs=1e-4)


def test_a_roll_books_what_settles_as_cash():
    desk = opened([forward(end=str(TOMORROW)), forward("G")])
    desk.roll(TOMORROW).cycle(86_400)
    cash = 1e7 * (1 - 1.1 / (EURUSD[SPOT] - EURUSD[POINTS + "TN"] / 1e4))
    assert desk.books["B"]["pnl"]["EUR"]["cash"] == pytest.approx(cash)
    assert desk.trades()["F"]["pv"] == 0
    assert desk.pv("B") == pytest.approx(opened([forward("G")], day=TOMORROW).pv("B"), abs=1e-4)


def test_without_an_fx_section_an_fx_trade_says_what_to_add():
    desk = Desk().tick(EURUSD).book(forward(book="B"))
    desk.cycle()
    assert "add [fx]" in desk.trades()["F"]["error"]


@pytest.mark.history
def test_exchanges_are_the_principals_as_forwards():
    """An amortising swap with all exchanges, less one with none."""
    steps = {"notional_steps": "2030-06-17=4e6"}
    swaps = [currency_swap(each, exchanges=each, **steps) for each in ("both", "final", "none")]
    principals = [
        forward(day, end=day, fx_rate=1.12, notional=amount)
        for day, amount in (("2026-06-17", 1e7), ("2030-06-17", 6e6), ("2034-06-20", 4e6))
    ]
    pv = {each: row["pv"] for each, row in opened(swaps + principals).trades().items()}
    assert pv["final"] - pv["both"] == pytest.approx(pv["2026-06-17"], abs=1e-5)
    assert pv["final"] - pv["none"] == pytest.approx(pv["2030-06-17"] + pv["2034-06-20"], abs=1e-5)


def test_terms_that_make_no_sense_are_refused_with_the_cure():
    wrong = {
        "write it like EUR/USD": forward(pair="EUR"),
        "must be EUR or USD": forward(currency="GBP"),
        "needs a trade_date": forward(end="3M"),
        "must be later than start": forward(type="fx_swap", near_fx_rate=1.1, start="2027-02-01"),
        "holidays of JPY": forward(pair="USD/JPY", end="3M", trade_date=str(TODAY)),
        "book a basis_swap": currency_swap(other_index=SIX),
        "give other_notional": currency_swap(other_notional=None),
        "takes no spread": currency_swap(rate=0.02),
        "like FX-ECB-EUR-USD": currency_swap(resetting=True, fx_index="FX-ECB-EUR-GBP"),
        "give collateral": currency_swap(discount_curve="EUR-IN-USD"),
        "plausible range": currency_swap(other_spread=5.0),
        "did you mean EUR-IN-USD": swap(discount_curve="USD-IN-EUR"),
        "only a swap": {**swap(type="deposit", discount_curve="EUR-IN-USD")},
    }
    rejects = opened(wrong.values(), {}).rejects
    assert len(rejects) == len(wrong)
    for cure, reject in zip(wrong, rejects, strict=True):
        assert cure in reject["detail"]
