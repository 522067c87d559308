import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, quotes, swap

TEN = "IR_SWAP/RATE/EUR/2D/6M/10Y"
MARKET = quotes(ESTER, SIX)
FIXING = {"type": "fixing", "index": SIX, "date": "2026-06-15", "value": 0.02}
FIXING_KEY = f"fixing/{SIX}/2026-06-15"


def tick(**fields):
    return "quotes", None, {"key": TEN, **fields}


def trade(**terms):
    return "trades", "S1", swap(**terms)


BAD = [
    (("quotes", None, b"{not json"), "malformed", "not valid UTF-8 JSON"),
    (("quotes", None, b'{"key": "\xff"}'), "malformed", "not valid UTF-8 JSON"),
    (("quotes", None, b""), "malformed", "not valid UTF-8 JSON"),
    (("quotes", None, None), "malformed", "to withdraw a quote"),
    (("quotes", None, 42), "wrong_type", "must be an object"),
    (("quotes", None, b"[" * 100_000), "too_large", "nests deeper"),
    (("quotes", None, b" " * 1_000_001), "too_large", "the limit is 1,000,000"),
    (tick(), "malformed", "neither a value"),
    (tick(value="0.03"), "wrong_type", "must be a number, but is text"),
    (tick(value=True), "wrong_type", "must be a number"),
    (tick(value=float("nan")), "not_finite", "is nan"),
    (tick(value=float("inf")), "not_finite", "is inf"),
    (tick(value=10**400), "not_finite", "is inf"),
    (tick(value=3.2), "implausible_value", "it would be 320%. Rates are decimals; if this is in percent"),
    (tick(value=271), "implausible_value", "--units bp"),
    (tick(bid=0.03, ask=0.02), "crossed_quote", "above its ask"),
    (tick(value=0.03, time="noon"), "malformed", "is not like 2026"),
    (tick(value=0.03, time=17815), "implausible_value", "epoch milliseconds"),
    (tick(key="IR_SWAP/RATE/EUR/10Y", value=0.03), "invalid_key", "too few parts"),
    (tick(key="MM_FUTURE/PRICE/EUR/2026-12/X/3M", value=0.97), "implausible_value", "prices per 100"),
    (("quotes", None, [0] * 50_001), "too_large", "50,001 entries; the limit is 50,000"),
    (("trades", None, swap()), "key_mismatch", "needs a record key"),
    (("trades", "other", swap()), "key_mismatch", "the trade's id is 'S1'"),
    (("trades", "S1", [swap()]), "wrong_type", "must be an object"),
    (trade(type="swop"), "unknown_type", "Did you mean swap"),
    (trade(notional="1e7"), "wrong_type", "notional"),
    (trade(notional=-1), "invalid_trade", "notional"),
    (trade(notional=float("nan")), "not_finite", "notional"),
    (trade(rate=2.5), "implausible_value", "--trade-units percent"),
    (trade(side="buy"), "invalid_trade", "side"),
    (trade(spred=0.001), "invalid_trade", "Did you mean spread"),
    (trade(index="EUR-LIBOR"), "invalid_trade", "unknown index"),
    (trade(start="2D"), "invalid_trade", "needs a trade_date"),
    (trade(book="a\nb"), "malformed", "control character"),
    (trade(book="b" * 70_000), "too_large", "the limit is 65,536"),
    (("events", "date", FIXING), "key_mismatch", FIXING_KEY),
    (("events", None, FIXING), "key_mismatch", "needs a record key"),
    (("events", FIXING_KEY, FIXING | {"value": 2.1}), "implausible_value", "--fixing-units"),
    (("events", "date", {"type": "date", "date": "2026-02-30"}), "invalid_event", "not a valid date"),
    (("events", "date", {"type": "date", "date": "9999-01-01"}), "invalid_event", "last supported"),
]


@pytest.fixture
def desk():
    desk = Desk().tick(MARKET).book(swap())
    desk.cycle()
    return desk


@pytest.mark.parametrize(
    ("record", "reason", "cause"), BAD, ids=[f"{reason}: {cause}" for _, reason, cause in BAD]
)
def test_bad_input_is_refused_with_its_cause_and_the_next_tick_publishes(desk, record, reason, cause):
    marks = record[0] == "trades"
    remarked = [("books", "rates"), ("hedges", "rates"), ("prices", "rates/0")] * marks
    assert desk.send(*record).cycle() == [*remarked, ("rejects", None)]
    (reject,) = desk.rejects
    assert (reject["reason"], reject["topic"], reject["offset"]) == (reason, f"tickcurve.{record[0]}", 1)
    assert cause in reject["detail"]
    desk.tick({TEN: 0.028}).cycle()
    assert desk.trades()["S1"]["par"] == pytest.approx(0.028, abs=1e-12)
    assert codes(desk.books["rates"]) == ["refused_trade"] * marks


def test_one_bad_tick_of_a_move_is_refused_alone(desk):
    desk.tick({"IR_SWAP/RATE/EUR/2D/6M/5Y": float("nan"), TEN: 0.025, "FX/RATE/EUR/USD": 1.1}).cycle()
    assert [each["reason"] for each in desk.rejects] == ["not_finite"]
    assert desk.pv() == pytest.approx(0, abs=1e-3)
    assert desk.engine.stats.ticks["passed_over"] == 1


def test_annotations_are_passed_over(desk):
    desk.book(swap("S2", counterparty="A", note="two\nlines")).cycle()
    assert (desk.rejects, desk.books["rates"]["trades"]) == ([], 2)


def test_a_flood_of_rejects_is_limited_summed_up_and_counted_and_hides_no_trade(desk):
    desk.send("quotes", None, [0] * 1005).cycle()
    assert len(desk.rejects) == 1001
    assert desk.rejects[-1]["detail"].startswith("5 more were refused")
    for _ in range(20):
        desk.send("quotes", None, [0] * 500).cycle(0.1)
    desk.send("trades", "S1", 0).cycle()
    reasons = [(each["topic"], each["reason"]) for each in desk.rejects[1001:]]
    assert reasons.count(("tickcurve.quotes", "wrong_type")) == 190  # a hundred a second
    assert reasons.count(("tickcurve.quotes", "over_limit")) == 2
    assert reasons[-1] == ("tickcurve.trades", "wrong_type")
    stats = desk.engine.stats
    assert (stats.rejects["wrong_type"], stats.unpublished_rejects) == (11_006, 11_005 - 1190)


@pytest.mark.parametrize(
    ("limit", "record"),
    [
        ("books.register.MAX_TRADES", ("trades", "S2", swap("S2"))),
        ("books.register.MAX_BOOKS", ("trades", "S2", swap("S2", book="other"))),
        ("market.quote_store.MAX_QUOTE_KEYS", tick(key="IR_SWAP/RATE/EUR/2D/6M/11Y", value=0.03)),
    ],
)
def test_past_a_limit_what_is_new_is_refused_and_what_exists_still_changes(desk, monkeypatch, limit, record):
    monkeypatch.setattr(f"streamer.engine.{limit}", 1)
    desk.send(*record).book(swap(rate=0.03)).tick({TEN: 0.03}).cycle()
    assert [each["reason"] for each in desk.rejects] == ["over_limit"]
    assert desk.pv() == pytest.approx(0, abs=1e-3)


def test_a_config_maps_tickers_and_sets_ranges():
    desk = Desk(f'[tickers]\nEUSA10 = {{ key = "{TEN}", units = "percent" }}\n[ranges]\nrate = [0, 0.05]')
    desk.tick(MARKET).book(swap()).tick({"EUSA10": 2.5}).tick({"EUSA10": 6}).cycle()
    assert desk.pv() == pytest.approx(0, abs=1e-3)
    assert [each["reason"] for each in desk.rejects] == ["implausible_value"]


_ODD = st.sampled_from(
    [
        "0D",
        "1D",
        "1W",
        "100Y",
        "term",
        "1980-01-01",
        "2199-12-31",
        "2026-06-15",
        "2199-12",
        "1980-01",
        "unadjusted",
        "preceding",
        "fra",
        "deposit",
        "future",
        "basis_swap",
        ESTER,
        SIX,
        "long_back",
        30,
        0,
        1e15,
        1e-300,
        -0.1,
        1,
    ]
)
_FIELDS = [
    *swap(),
    "fee",
    "fee_date",
    "trade_date",
    "spread",
    "notional_steps",
    "stub",
    "imm",
    "end_of_month",
    "roll",
    "calendar",
    "float_frequency",
    "fixed_frequency",
    "payment_lag",
    "fixing_lag",
    "spot_lag",
    "other_index",
    "discount_curve",
]


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.dictionaries(
        st.sampled_from(_FIELDS),
        _ODD | _ODD | st.none() | st.booleans() | st.floats() | st.text(max_size=5),
        max_size=3,
    )
)
def test_any_trade_is_priced_marked_or_refused(terms):
    desk = Desk().tick({TEN: 0.025, "IR_SWAP/RATE/EUR/ESTER/2D/1D/10Y": 0.02})
    desk.send("trades", "S1", json.dumps(swap(trade_date="2026-06-15") | terms).encode()).cycle()
    assert len(desk.rejects) + len(desk.trades()) == 1
    assert all(each["reason"] != "internal_error" for each in desk.rejects)
    assert all((row["pv"] is None) == (row["error"] is not None) for row in desk.trades().values())
