import random
from datetime import date

import pytest

from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, THREE, fixings, quotes, swap
from tests.support.options import CAPS, SWAPTIONS, cap, collar, random_option, swaption, vols
from tests.support.schemas import validator

FIVE, TEN = "CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.03", "IR_SWAP/RATE/EUR/2D/6M/10Y"
AT_ONCE = "[output]\nprices_seconds = 0\nparameters_seconds = 0\n"


def opened(*trades, config="", market=None):
    desk = Desk(AT_ONCE + config).fix(fixings(SIX)).tick(market or quotes(ESTER, SIX, THREE) | vols())
    desk.book(*trades).cycle()
    return desk


def test_a_cap_tick_moves_the_option_books_and_its_surface_alone():
    desk = opened(cap(), swaption(book="swaptions"), swap())
    before = desk.pv("vol")
    published = desk.tick({FIVE: vols()[FIVE] + 1e-6}).cycle()
    assert set(published) == {("books", "vol"), ("hedges", "vol"), ("prices", "vol/0"), ("parameters", CAPS)}
    assert desk.pv("vol") - before == pytest.approx(desk.hedges["vol"]["ladder"]["EUR"][FIVE] / 100, rel=1e-4)
    for message in (desk.books["vol"], desk.hedges["vol"], desk.parameters[CAPS], desk.parameters[SWAPTIONS]):
        validator(message["type"]).validate(message)


def test_a_quoted_cap_is_hedged_by_selling_itself():
    desk = opened(cap(stub="short_back"))
    (hedge,) = (each for each in desk.hedges["vol"]["hedges"] if each["notional"] > 1)
    assert hedge == {"key": FIVE, "currency": "EUR", "side": "sell", "notional": pytest.approx(1e7)}
    ladder, book = desk.hedges["vol"]["ladder"]["EUR"], desk.books["vol"]
    assert book["vega"] == {CAPS: pytest.approx(ladder[FIVE])}
    assert book["dv01"]["EUR"] == pytest.approx(sum(ladder.values()) - ladder[FIVE])
    assert book["gamma"]["EUR"] > 0


def test_a_stream_of_ticks_and_amendments_ends_where_a_cold_start_does():
    draw, trades = random.Random(8), {}
    market = quotes(ESTER, SIX) | vols() | {"CAPFLOOR/RATE_NVOL/EUR/5Y/6M/1/1/0": 0.0075}
    desk, usual = opened(market=market), dict(market)
    for _ in range(60):
        moves = {key: usual[key] + draw.gauss(0, 1e-4) for key in draw.sample(list(usual), 2)}
        if draw.random() < 0.1:
            moves[draw.choice(list(vols()))] = None
        market |= moves
        for name in (f"T{draw.randrange(25)}" for _ in range(draw.randint(0, 3))):
            trades[name] = draw.choice(
                [random_option(draw, name, book=draw.choice("AB")), swap(name, book="A"), None]
            )
            desk.send("trades", name, trades[name])
        desk.tick(moves).cycle()
    cold = opened(*filter(None, trades.values()), market=market)
    assert desk.books.keys() == cold.books.keys() == {"A", "B"}
    for name, book in cold.books.items():
        for field, tolerance in (("pv", 1e-3), ("vega", 1e-4), ("gamma", 0.1)):
            assert desk.books[name][field] == pytest.approx(book[field], abs=tolerance)
        ours, theirs = (each.hedges[name]["ladder"]["EUR"] for each in (desk, cold))
        assert all(abs(ours.get(key, 0) - theirs.get(key, 0)) < 1e-4 for key in usual)
    assert {name: row["pv"] for name, row in desk.trades().items()} == pytest.approx(
        {name: row["pv"] for name, row in cold.trades().items()}, abs=1e-3
    )


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        (FIVE, 0.35, "looks like a lognormal vol"),
        (FIVE, 75, "--units bp"),
        (FIVE, 0, "above zero"),
        (FIVE.replace("NVOL", "LNVOL"), 0.0075, "looks like a normal vol"),
        (FIVE.replace("NVOL", "LNVOL"), 35, "--units percent"),
    ],
)
def test_a_vol_in_the_wrong_units_is_refused_with_the_likely_cause(key, value, cause):
    desk = opened(cap())
    before = desk.pv("vol")
    desk.tick({key: value}).cycle()
    assert [(each["reason"], cause in each["detail"]) for each in desk.rejects] == [
        ("implausible_value", True)
    ]
    assert (desk.pv("vol"), desk.books["vol"]["status"]) == (before, "ok")


@pytest.mark.parametrize("vol", [0.002, 0.016])
def test_a_quote_that_breaks_the_strip_is_named_until_it_is_mended(vol):
    desk = opened(cap(), swaption(book="swaptions"))
    desk.tick({FIVE: vol}).tick({FIVE: vol}).cycle()
    (reason,) = desk.books["vol"]["reasons"]
    assert (reason["code"], FIVE in reason["detail"]) == ("fit_failed", True)
    assert desk.books["swaptions"]["status"] == "ok"
    desk.tick({FIVE: vols()[FIVE]}).cycle()
    assert desk.books["vol"]["status"] == "ok"


def test_options_wait_for_their_vols_while_the_rest_of_the_book_is_priced():
    fixed = cap("fixed", start="2026-03-17", end="2026-09-17", strike=0.01)
    desk = opened(cap(), cap("three", index=THREE), fixed, swap(book="vol"), market=quotes(ESTER, SIX, THREE))
    assert desk.trades()["C1"]["error"] == f"there are no vols for caps on {SIX}"
    assert (desk.books["vol"]["unpriced"], desk.trades()["fixed"]["pv"] > 0) == (2, True)
    desk.tick(vols()).cycle()
    assert desk.books["vol"]["unpriced"] == 1
    desk.tick(dict.fromkeys(vols())).cycle()
    assert (desk.books["vol"]["unpriced"], CAPS in desk.parameters) == (2, False)
    lent = opened(cap(index=THREE), config=f'[surfaces.{CAPS}]\nalso_for = ["{THREE}"]')
    assert lent.books["vol"]["status"] == "ok"


def test_a_seasoned_cap_is_priced_once_its_fixing_comes():
    desk = Desk().tick(quotes(ESTER, SIX) | vols()).book(cap(start="2026-03-17"))
    desk.cycle()
    assert desk.trades()["C1"]["error"] == f"the {SIX} fixing of 2026-03-13 is missing"
    desk.fix(fixings(SIX)).cycle()
    assert desk.pv("vol") == pytest.approx(opened(cap(start="2026-03-17")).pv("vol"))


def test_under_lognormal_vols_a_negative_strike_is_refused_and_a_negative_forward_keeps_the_last_surface():
    key, rates = FIVE.replace("NVOL", "LNVOL"), quotes(ESTER, SIX)
    desk = opened(cap(), cap("low", strike=-0.005), market=rates | {key: 0.3})
    assert f"the lognormal vols of {CAPS} mean nothing" in desk.trades()["low"]["error"]
    desk.tick({name: rate - 0.025 for name, rate in rates.items()}).cycle()
    assert key in desk.parameters[CAPS]["reasons"][0]["detail"]
    assert (desk.books["vol"]["unpriced"], codes(desk.books["vol"])) == (2, ["fit_failed", "unpriced_trades"])
    desk.tick(rates).cycle()
    assert (desk.books["vol"]["unpriced"], codes(desk.books["vol"])) == (1, ["unpriced_trades"])


def test_a_swaption_is_intrinsic_on_its_expiry_and_marked_after_it_until_it_is_decided():
    dates = {"expiry": "2026-06-15", "start": "2026-06-17", "end": "2036-06-17"}
    option = swaption(**dates, strike=0.02)
    desk = opened(option, swap(rate=0.02))
    assert desk.pv("vol") == pytest.approx(desk.pv())
    desk.fix({SIX: {"2026-06-15": 0.02}}).roll(date(2026, 6, 16)).cycle()
    assert (desk.pv("vol"), codes(desk.books["vol"])) == (0, ["expired_option"])
    desk.book(option | {"exercised": True}).cycle()
    assert (desk.pv("vol"), desk.books["vol"]["status"]) == (pytest.approx(desk.pv()), "ok")


def test_an_option_far_beyond_the_quotes_and_a_stale_vol_mark_the_book():
    desk = opened(cap(end="2051-06-17"), config="[stale_after]\nvolatility = 60")
    assert codes(desk.books["vol"]) == ["extrapolated"]
    desk.cycle(seconds_later=61)
    assert codes(desk.books["vol"]) == ["extrapolated", "stale_quote"]


def test_a_surface_is_published_at_most_four_times_a_second_and_its_last_state_always():
    desk = Desk().tick(quotes(ESTER, SIX) | vols())
    desk.cycle()
    assert ("parameters", CAPS) not in desk.tick({FIVE: 0.0076}).cycle(0.1)
    assert desk.cycle(0.2) == [("parameters", CAPS)]
    assert 0.0076 in desk.parameters[CAPS]["fit"]["quotes"]


@pytest.mark.parametrize(
    ("trade", "cause"),
    [
        (cap(strike=-0.6), "plausible range"),
        (swaption(start="2027-06-17"), "before the expiry"),
        (swaption(expiry="2Y"), "needs a trade_date"),
        (collar(cap_strike=0.01, floor_strike=0.02), "is above cap_strike"),
    ],
)
def test_senseless_options_are_refused(trade, cause):
    assert cause in opened(trade).rejects[0]["detail"]


def test_a_ladder_too_long_for_one_record_keeps_its_largest_buckets_and_says_so(monkeypatch):
    draw = random.Random(1)
    trades = [random_option(draw, f"T{number}") for number in range(40)]
    whole = opened(*trades).hedges["vol"]["ladder"]["EUR"]
    monkeypatch.setattr("streamer.engine.outputs.hedge_message.MAX_OUTPUT_BYTES", 8000)
    message = opened(*trades).hedges["vol"]
    kept = message["ladder"]["EUR"]
    assert (codes(message), message["status"]) == (["truncated"], "degraded")
    assert set(kept) == set(sorted(whole, key=lambda key: -abs(whole[key]))[: len(kept)]) < set(whole)
