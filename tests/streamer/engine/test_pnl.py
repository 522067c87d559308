"""The expected parts are differences of cold valuations, and cash amounts worked out from the terms."""

from datetime import date

import pytest

from tests.support.commands import json_lines, messages, run
from tests.support.credit import cds, spreads
from tests.support.markets import ESTER, SIX, THREE, TODAY, quotes, swap
from tests.support.options import cap, vols
from tests.support.pnl import ALL, FIXINGS, RATES, TEN, TOMORROW, cold, opened, parts, total
from tests.support.tranches import EQUITY, FIVE, INDEX, MARKET, TRANCHES, tranche


def test_a_move_of_all_markets_is_split_by_class_and_little_is_unexplained():
    trades = [swap(), cap(), cds(), swap("F", index=THREE, end="2028-06-17")]
    desk = opened(trades)
    assert parts(desk) == {}
    moves = {
        "rates": {
            key: each + (-0.05 if "FUTURE" in key else 5e-4)
            for key, each in RATES.items()
            if "BASIS" not in key
        },
        "volatility": {key: 1.05 * each for key, each in vols().items()},
        "credit": spreads(scale=1.1),
    }
    moved = ALL | moves["rates"] | moves["volatility"] | moves["credit"]
    desk.tick(moved).cycle(1)
    assert total(desk) == pytest.approx(cold(trades, moved) - cold(trades), abs=1e-4)
    for name, move in moves.items():
        first, last = (
            cold(trades, ALL | move) - cold(trades),
            cold(trades, moved) - cold(trades, moved | {key: ALL[key] for key in move}),
        )
        assert parts(desk)[name] == pytest.approx((first + last) / 2, rel=2e-3)
    assert abs(parts(desk)["unexplained"]) < 1e-3 * abs(total(desk))


def test_a_discount_factors_move_is_explained():
    key = "DISCOUNT/RATE/EUR/EUR-ESTER/2036-06-20"
    desk = opened([swap(index=ESTER)], {key: 0.77}).tick({key: 0.765})
    desk.cycle(1)
    assert parts(desk)["rates"] == pytest.approx(total(desk), rel=1e-5)


def test_new_amended_and_cancelled_trades_count_at_the_market_of_their_moment():
    desk, moved = opened([swap()]), ALL | {TEN: ALL[TEN] + 1e-4}
    desk.book(swap("S2", book="B", rate=0.02), swap("N", book="new")).cycle(1)
    new = cold([swap(rate=0.02)])
    assert (parts(desk), parts(desk, "new")) == (
        pytest.approx({"trades": new}),
        pytest.approx({"trades": cold([swap()])}),
    )
    desk.tick(moved).cycle(1)
    desk.cancel("S2").book(swap(book="B", notional=2e7)).cycle(1)
    assert parts(desk)["trades"] == pytest.approx(
        new - cold([swap(rate=0.02)], moved) + cold([swap()], moved)
    )


@pytest.mark.parametrize(
    ("trade", "day", "cash"),
    [
        (swap(), "2026-06-16", 0),
        (
            swap(start="2025-06-16", end="2030-06-16"),
            "2026-06-16",
            1e7 * (FIXINGS[SIX][date(2025, 12, 12)] * 182 / 360 - 0.025),
        ),
        (swap(fee=5000, fee_date="2026-06-16"), "2026-06-17", -5000),
        (
            swap(type="fra", start="2026-06-16", end="2026-12-16"),
            "2026-06-16",
            1e7 * (1 - (1 + 0.025 * 183 / 360) / (1 + FIXINGS[SIX][date(2026, 6, 12)] * 183 / 360)),
        ),
        (swap(type="deposit", side="receive", start="2026-06-16", end="2026-12-16"), "2026-06-16", -1e7),
        (
            swap(type="deposit", side="receive", start="2025-12-16", end="2026-06-16"),
            "2026-06-16",
            1e7 * (1 + 0.025 * 182 / 360),
        ),
        (
            cap(start="2025-12-16", end="2028-12-16", strike=0.01),
            "2026-06-16",
            1e7 * (FIXINGS[SIX][date(2025, 12, 12)] - 0.01) * 182 / 360,
        ),
        (
            cap(start="2025-12-16", end="2028-12-16", strike=0.05, fee=700, fee_date="2026-06-16"),
            "2026-06-16",
            -700,
        ),
        (cds(), "2026-06-19", 0),
        (cds(), "2026-06-22", -1e7 * 0.01 * 94 / 360),
        (tranche(side="sell"), "2026-06-22", 1e7 * 0.01 * 94 / 360),
    ],
)
def test_a_roll_gives_carry_and_cash_and_starts_the_day_afresh(trade, day, cash):
    day, market = date.fromisoformat(day), ALL | MARKET
    desk = opened([trade], market | {TEN: 0.03})
    desk.fix(
        {
            index: {when: rate for when, rate in each.items() if TODAY < when < day}
            for index, each in FIXINGS.items()
        }
    )
    desk.tick(market).cycle(1)
    close = desk.pv("B")
    desk.roll(day).cycle(1)
    expected = {"carry": desk.pv("B") - close, "cash": cash}
    assert parts(desk) == pytest.approx({name: each for name, each in expected.items() if each}, abs=0.005)
    assert desk.books["B"]["pnl_since"] == desk.books["B"]["time"]


def test_the_coupon_of_a_cds_is_paid_once_on_any_way_through_its_date():
    desk, paid = opened([cds()], quotes(ESTER) | spreads()), 0
    for day in (16, 19, 21, 22, 23):
        desk.roll(date(2026, 6, day)).cycle(1)
        paid += parts(desk).get("cash", 0)
        assert abs(total(desk)) < 1500
    assert paid == pytest.approx(-1e7 * 0.01 * 94 / 360)


def test_ticks_on_each_side_of_a_roll_in_one_cycle_count_for_their_own_day():
    desk, close, now = opened([swap()]), ALL | {TEN: 0.03}, ALL | {TEN: 0.0301}
    desk.tick(close).now += 5
    desk.roll(TOMORROW).tick(now).cycle(1)
    rolled = cold([swap()], close, TOMORROW)
    assert parts(desk)["carry"] == pytest.approx(rolled - cold([swap()], close), abs=1e-4)
    assert parts(desk)["rates"] == pytest.approx(cold([swap()], now, TOMORROW) - rolled, rel=1e-5)


def test_a_late_fixing_leaves_the_carry_unexplained_only_until_it_comes():
    trades, late = [swap(), swap("S2", start="2026-06-19")], {SIX: {TODAY: FIXINGS[SIX][TODAY]}}
    desk = opened(trades, known={})
    close = desk.pv("B")
    desk.roll(TOMORROW).cycle(1)
    assert (desk.books["B"]["status"], list(parts(desk))) == ("partial", ["unexplained"])
    desk.fix(late).cycle(1)
    assert parts(desk) == pytest.approx({"carry": cold(trades, day=TOMORROW, known=late) - close}, abs=1e-4)


def test_trades_that_get_their_first_price_later_are_no_pnl():
    desk = opened([swap()], {})
    desk.tick(ALL).cycle(1)
    assert (desk.pv("B") > 1e5, parts(desk)) == (True, {})


def test_a_default_is_credit_on_the_day_that_it_is_dated():
    desk = opened([cds()])
    close = desk.pv("B")
    desk.send(
        "events",
        "credit_event/ACME",
        {"type": "credit_event", "name": "ACME", "date": str(TOMORROW), "recovery": 0.12},
    )
    desk.cycle(1)
    desk.roll(TOMORROW).cycle(1)
    assert parts(desk)["carry"] == pytest.approx(cold([cds()], day=TOMORROW) - close, abs=1e-4)
    assert (parts(desk)["credit"] > 8.7e6, "unexplained" in parts(desk)) == (True, False)


def test_the_quotes_of_a_failing_curve_explain_nothing():
    desk, key = opened([swap()]), "IR_SWAP/RATE/EUR/ESTER/2D/1D/10Y"
    desk.tick({key: 0.9}).tick({key: 0.9}).cycle(1)
    assert parts(desk) == {}
    desk.tick({key: ALL[key] + 1e-4}).cycle(1)
    assert parts(desk) == pytest.approx({"rates": total(desk)}, rel=1e-5)


def test_a_tranches_pnl_is_credit_at_constant_correlation_and_else_correlation():
    correlations = {
        f"INDEX_CDS_TRANCHE/BASE_CORRELATION/{INDEX}/5Y/{each}": value
        for each, value in ((0.03, 0.3), (0.06, 0.42))
    }
    market = {key: each for key, each in MARKET.items() if key not in TRANCHES} | correlations
    desk = opened([tranche()], market).tick({FIVE: 0.0058})
    desk.cycle(1)
    assert parts(desk)["credit"] == pytest.approx(total(desk), rel=0.03)
    desk = opened([tranche(attach=0, detach=0.03)], MARKET).tick({EQUITY: 0.365})
    desk.cycle(1)
    assert parts(desk) == pytest.approx({"correlation": 1e7 * 0.005}, rel=1e-3)


def test_replay_explains_from_its_first_valuation_and_price_has_no_pnl(tmp_path):
    rows = ({"date": str(TODAY), "key": key, "value": each} for key, each in quotes(ESTER, SIX).items())
    market, trades = (
        json_lines(tmp_path / "q.jsonl", rows),
        json_lines(tmp_path / "t.jsonl", [swap(start="2026-06-19")]),
    )
    ticks = json_lines(
        tmp_path / "s.jsonl",
        [{"key": TEN, "value": 0.03}, {"date": str(TOMORROW), "key": TEN, "value": 0.0301}],
    )
    books = messages(
        run("replay", "--quotes", market, "--trades", trades, "--ticks", ticks, "--json"), "book"
    )
    values = [each["pv"]["EUR"] for each in books]
    assert books[0]["pnl"] == {}
    assert [each["pnl"]["EUR"]["total"] for each in books[1:]] == pytest.approx(
        [values[1] - values[0], values[2] - values[1]]
    )
    assert books[2]["pnl"]["EUR"]["rates"] == pytest.approx(books[2]["dv01"]["EUR"], rel=0.1)
