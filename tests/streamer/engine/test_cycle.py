from datetime import UTC, date, datetime

import pytest

from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, SOFR, TODAY, fixings, quotes, swap

TEN = "IR_SWAP/RATE/EUR/2D/6M/10Y"
MARKET = quotes(ESTER, SIX, SOFR)


@pytest.fixture
def desk():
    desk = (
        Desk()
        .tick(MARKET)
        .book(swap(), swap("O", book="ois", index=ESTER), swap("U", book="usd", index=SOFR))
    )
    desk.cycle()
    return desk


def test_a_tick_publishes_only_what_depends_on_it(desk):
    before = desk.pv() + desk.hedges["rates"]["ladder"]["EUR"][TEN]
    published = desk.tick({TEN: MARKET[TEN] + 1e-4}).cycle()
    assert published == [("books", "rates"), ("hedges", "rates"), ("parameters", SIX), ("prices", "rates/0")]
    assert desk.pv() == pytest.approx(before, abs=1e-4)  # a swap on its own quote is linear in it
    assert desk.books["rates"]["inputs"] == {
        "tickcurve.quotes": {"0": 2},
        "tickcurve.trades": {"0": 3},
        "tickcurve.events": {"0": 1},
    }


def test_a_repeated_value_publishes_nothing(desk):
    assert desk.tick({TEN: MARKET[TEN]}).cycle() == []


def test_a_tick_older_than_its_keys_last_is_dropped_and_counted(desk):
    desk.send("quotes", None, {"key": TEN, "value": 0.05, "time": "2026-06-15T08:59:59Z"})
    assert desk.cycle() == []
    assert desk.engine.stats.ticks["outdated"] == 1


def test_a_time_far_ahead_does_not_block_its_key(desk):
    desk.send("quotes", None, {"key": TEN, "value": 0.05, "time": "2036-06-15T09:00:00Z"}).cycle(1)
    desk.tick({TEN: 0.025}).cycle(1)
    assert desk.pv() == pytest.approx(0, abs=1e-3)


def test_the_mid_of_bid_and_ask_is_used(desk):
    desk.send("quotes", None, {"key": "IR_SWAP/RATE/EUR/2D/6M/120M", "bid": 0.0249, "ask": 0.0251}).cycle()
    assert desk.trades()["S1"]["par"] == pytest.approx(0.025, abs=1e-12)


def test_a_quote_that_is_withdrawn_or_appears_reshapes_its_curve(desk):
    pillars, pv = desk.parameters[SIX]["values"]["dates"], desk.pv()
    desk.tick({TEN: None}).cycle()
    assert set(pillars) - set(desk.parameters[SIX]["values"]["dates"]) == {"2036-06-17"}
    assert TEN not in desk.hedges["rates"]["ladder"]["EUR"]
    desk.tick({TEN: MARKET[TEN]}).cycle()
    assert desk.pv() == pytest.approx(pv, abs=1e-4)


def test_a_curve_whose_quotes_are_all_withdrawn_is_removed(desk):
    desk.tick(dict.fromkeys(quotes(SOFR))).cycle()
    assert SOFR not in desk.parameters
    assert (desk.books["usd"]["status"], desk.books["usd"]["pv"], desk.hedges["usd"]["hedges"]) == (
        "partial",
        {},
        [],
    )


def test_trades_are_amended_moved_and_cancelled(desk):
    pv = desk.pv()
    desk.book(swap(notional=3e7)).cycle()
    assert (desk.pv(), desk.books["rates"]["trades"]) == (pytest.approx(3 * pv), 1)
    desk.book(swap(book="usd")).cycle()
    assert desk.pv("usd") == pytest.approx(pv)
    assert set(desk.books["usd"]["pv"]) == {"EUR", "USD"}
    assert desk.books["usd"]["discount_curves"] == [ESTER, SOFR]
    desk.cancel("S1").cancel("O").cancel("never booked").cycle()
    assert (set(desk.books), set(desk.hedges), set(desk.prices)) == ({"usd"}, {"usd"}, {"usd/0"})
    assert set(desk.books["usd"]["pv"]) == {"USD"}


def test_a_huge_trade_leaves_no_rounding_behind(desk):
    pv = desk.pv()
    desk.book(swap("fat finger", notional=1e15)).cycle()
    desk.cancel("fat finger").cycle()
    assert desk.pv() == pytest.approx(pv, abs=1e-6)


def test_prices_come_in_chunks_that_share_a_seq_and_are_throttled():
    desk = Desk("[output]\nprices_chunk = 2").tick(MARKET).book(*(swap(f"S{number}") for number in range(5)))
    desk.cycle()
    assert [(each["chunk"], each["chunks"], each["seq"]) for each in desk.prices.values()] == [
        (0, 3, 1),
        (1, 3, 1),
        (2, 3, 1),
    ]
    assert ("prices", "rates/0") not in desk.cancel("S0").cycle(0.5)
    assert desk.cycle(0.5) == [("prices", f"rates/{chunk}") for chunk in range(3)]
    assert (list(desk.prices), len(desk.trades())) == (["rates/0", "rates/1"], 4)


def test_quick_cycles_share_out_the_books_prices_and_a_slow_one_takes_them_all(monkeypatch):
    monkeypatch.setattr("streamer.engine.outputs.outbox._LEAST_PRICE_ROWS", 1)
    desk = Desk("").tick(MARKET).book(*(swap(name) | {"book": name} for name in "ABC"))

    def priced(rate, seconds_later):
        return [key for topic, key in desk.tick({TEN: rate}).cycle(seconds_later) if topic == "prices"]

    assert priced(0.0271, 0) == ["A/0", "B/0", "C/0"]
    assert priced(0.0272, 0.995) == []
    assert [priced(0.0273 + 1e-5 * each, 0.005) for each in range(4)] == [["A/0"], ["B/0"], ["C/0"], []]
    assert priced(0.0275, 1) == ["A/0", "B/0", "C/0"]


def test_an_idle_engine_publishes_its_books_again(desk):
    first = desk.books["rates"]
    assert desk.cycle(1.9) == []
    assert ("books", "rates") in desk.cycle(0.1)
    assert desk.books["rates"] == first | {"seq": 2, "time": "2026-06-15T09:00:02.000Z"}


def test_a_jump_of_hundreds_of_bp_gives_the_curve_of_a_cold_build(desk):
    for shift in (0.08, -0.035):
        jumped = {key: value + shift for key, value in MARKET.items()}
        desk.tick(jumped).cycle()
        cold = Desk().tick(jumped)
        cold.cycle()
        for name, curve in cold.parameters.items():
            assert desk.parameters[name]["status"] == "ok"
            assert desk.parameters[name]["values"]["discount"] == pytest.approx(
                curve["values"]["discount"], abs=1e-10
            )


def test_todays_fixing_is_forecast_until_it_comes_and_moves_only_its_trades(desk):
    desk.book(swap("later", start="2026-09-17")).cycle()
    before, curve = desk.trades(), desk.parameters[SIX]["values"]
    desk.fix({SIX: {TODAY: MARKET["MM/RATE/EUR/2D/6M"] + 0.001}}).cycle()
    paid = 1 / (1 + MARKET["IR_SWAP/RATE/EUR/ESTER/2D/1D/6M"] * 185 / 360)
    assert desk.trades()["S1"]["pv"] - before["S1"]["pv"] == pytest.approx(
        1e7 * 0.001 * 183 / 360 * paid, abs=0.1
    )
    assert desk.trades()["later"]["pv"] == pytest.approx(before["later"]["pv"], abs=1e-6)
    assert desk.parameters[SIX]["values"]["discount"] == pytest.approx(curve["discount"], abs=1e-14)
    assert desk.books["rates"]["status"] == "ok"


def test_a_roll_makes_a_fixing_overdue_until_it_comes(desk):
    desk.roll(date(2026, 6, 16)).cycle()
    assert (desk.books["rates"]["date"], desk.books["rates"]["status"]) == ("2026-06-16", "partial")
    assert desk.trades()["S1"]["pv"] is None
    assert desk.trades()["S1"]["error"] == "the EUR-EURIBOR-6M fixing of 2026-06-15 is missing"
    assert desk.books["ois"]["status"] == "ok"
    desk.fix(fixings(SIX, today=date(2026, 6, 16))).cycle()
    assert codes(desk.books["rates"]) == []


@pytest.mark.parametrize(
    ("config", "moment", "expected"),
    [
        ("", "2026-06-15T23:59:59", "2026-06-15"),
        ("", "2026-06-16T00:00:00", "2026-06-16"),
        ("", "2026-06-21T12:00:00", "2026-06-19"),
        (
            "[valuation]\nroll_time = '17:00'\nroll_zone = 'America/New_York'",
            "2026-06-15T20:59:00",
            "2026-06-15",
        ),
        (
            "[valuation]\nroll_time = '17:00'\nroll_zone = 'America/New_York'",
            "2026-06-15T21:00:00",
            "2026-06-16",
        ),
    ],
)
def test_the_clock_rolls_the_date_on_weekdays(config, moment, expected):
    desk = Desk(config, date=None).tick(MARKET)
    desk.cycle()
    desk.cycle(datetime.fromisoformat(moment).replace(tzinfo=UTC).timestamp() - desk.now / 1000)
    assert desk.parameters[SIX]["date"] == desk.parameters[SIX]["values"]["dates"][0] == expected


def test_a_given_date_outranks_a_date_event():
    desk = Desk(fixed_date=date(2026, 6, 10)).tick(MARKET)
    desk.cycle()
    assert desk.parameters[SIX]["date"] == "2026-06-10"
