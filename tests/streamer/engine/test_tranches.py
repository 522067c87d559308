import random

import pytest

from tests.support.credit import RATES, cds, spreads
from tests.support.desk import MORNING, Desk, codes
from tests.support.schemas import validator
from tests.support.tranches import (
    END,
    EQUITY,
    FIVE,
    HEAD,
    INDEX,
    MARKET,
    MEZZANINE,
    NO_BASE_CORRELATION,
    TRANCHES,
    tranche,
)

AT_ONCE = "[output]\nprices_seconds = 0\nparameters_seconds = 0\n"
LOSSES, AFFINE, CORRELATION = (f"{INDEX}-{name}" for name in ("losses", "affine", "correlation"))


def opened(*trades, market=MARKET, config="", **options):
    desk = Desk(AT_ONCE + config, **options).tick(market).book(*trades)
    desk.cycle()
    return desk


def test_a_tranche_tick_moves_three_views_and_the_tranche_books_alone():
    desk = opened(tranche(attach=0, detach=0.03), cds(book="index", name=INDEX))
    assert {key for _, key in desk.tick({EQUITY: 0.37}).cycle()} == {
        "credit",
        "credit/0",
        LOSSES,
        AFFINE,
        CORRELATION,
    }
    assert desk.trades()["T1"]["upfront"] == pytest.approx(0.37, abs=1e-9)
    message = desk.hedges["credit"]
    assert {"key": EQUITY, "currency": "EUR", "side": "sell", "notional": pytest.approx(1e7)} in message[
        "hedges"
    ]
    (ratios,) = message["ratios"]
    assert (ratios["index"], ratios["maturity"], ratios["regression"]) == (INDEX, END, None)
    assert ratios["trades"]["copula"] == pytest.approx(desk.parameters[CORRELATION]["values"]["deltas"][:1])
    for name in ("copula", "variance_minimising"):
        assert ratios[name] == pytest.approx(-1e7 * ratios["trades"][name][0])
        assert 1 < ratios["trades"][name][0] < 20
    assert 0 < message["jump_to_default"]["EUR"][INDEX] < 1e7 * 0.16
    for each in (message, desk.books["credit"], *desk.parameters.values()):
        validator(each["type"]).validate(each)
        assert each["status"] == "ok"


def test_what_is_kept_from_tick_to_tick_gives_the_numbers_of_a_cold_start():
    names, rate = [f"N{each}" for each in range(20)], "IR_SWAP/RATE/EUR/ESTER/2D/1D/3Y"
    market = MARKET | {key: each for name in names for key, each in spreads(f"{name}/SNRFOR/EUR").items()}
    trades = [tranche(), tranche("T2", 0.05, 0.3, book="long", end="2033-12-20")]
    trades += [cds(name, name=name, book="names") for name in names]
    desk, recovery = opened(*trades, market=market), f"RECOVERY_RATE/RATE/{INDEX}/SNRFOR/EUR"
    moves = [(rate, RATES[rate] + 1e-5), (rate, RATES[rate] + 0.002), (FIVE, 0.0058), (EQUITY, 0.361)]
    for key, value in (*moves, (recovery, 0.38), (recovery, 0.39)):
        desk.tick({key: value}).cycle()
        cold = opened(*trades, market=(market := market | {key: value}))
        for book, expected in cold.hedges.items():
            assert desk.pv(book) == pytest.approx(cold.pv(book), abs=0.01)
            assert desk.hedges[book]["ladder"]["EUR"] == pytest.approx(expected["ladder"]["EUR"], abs=1e-3)
            for ratios, own in zip(desk.hedges[book]["ratios"], expected["ratios"], strict=True):
                assert ratios["copula"] == pytest.approx(own["copula"], rel=1e-7)


def test_a_tranche_s_hedge_ratios_are_its_own_among_more_strikes_than_the_pool_has_states():
    others = [tranche(f"B{each}", 0.001 * each, 0.2 + 0.001 * each) for each in range(70)]
    alone, among = (opened(tranche(), *more).hedges["credit"]["ratios"][0]["trades"] for more in ((), others))
    for name in ("copula", "variance_minimising"):
        assert among[name][among["id"].index("T1")] == pytest.approx(alone[name][0], rel=1e-9)


def test_a_book_of_tranches_and_their_index_has_one_bucket_for_each_quote():
    both, alone, index = (
        opened(*trades).hedges["credit"]["ladder"]["EUR"]
        for trades in ((tranche(detach=0.3), cds(name=INDEX)), (tranche(detach=0.3),), (cds(name=INDEX),))
    )
    assert both[FIVE] == pytest.approx(alone[FIVE] + index[FIVE])


def market_ticks(count):
    """One every ten minutes, with a silence in the middle. The equity follows the index by a known slope."""
    draw, time = random.Random(3), MORNING
    for number in range(count):
        time += 600_000 * (50 if number == count // 2 else 1)
        spread = 0.0056 + draw.gauss(0, 5e-5)
        moves = {
            FIVE: spread,
            EQUITY: 0.36 + 30 * (spread - 0.0056),
            MEZZANINE: None if number % 7 == 3 else -0.09,
        }
        yield time, moves


def streamed(every):
    desk = opened(tranche(attach=0, detach=0.03), tranche("pool", 0, 1))
    for number, (time, moves) in enumerate(market_ticks(60), 1):
        desk.now = time
        desk.tick(moves)
        if number % every == 0:
            desk.cycle()
    return desk


def test_the_filter_and_the_regression_do_not_depend_on_how_ticks_fall_into_cycles():
    each, batched, once = (streamed(every) for every in (1, 4, 60))
    assert each.parameters[AFFINE]["values"]["samples"] > 30
    for other in (batched, once):
        for name in ("y", "z", "covariance", "samples", "sampled_at"):
            assert other.parameters[AFFINE]["values"][name] == each.parameters[AFFINE]["values"][name]
    equity, pool = each.hedges["credit"]["ratios"][0]["trades"]["regression"]
    index_bucket = opened(
        cds(name=INDEX), market=MARKET | {FIVE: each.engine.market.quotes.values[FIVE]}
    ).hedges["credit"]["ladder"]["EUR"][FIVE]
    assert (equity, pool) == pytest.approx((30 * 1e3 / index_bucket, 1), rel=1e-3)


def test_quotes_with_arbitrage_mark_the_surface_and_its_books_until_they_are_mended():
    desk, senior = opened(tranche()), list(TRANCHES)[-1]
    before = desk.pv("credit")
    desk.tick({senior: 0.03}).tick({senior: 0.03}).cycle()
    assert (
        "the closest surface with no arbitrage does not reprice"
        in desk.books["credit"]["reasons"][0]["detail"]
    )
    assert desk.parameters[LOSSES]["fit"]["max_error"] > 1e-3
    desk.tick({senior: TRANCHES[senior]}).cycle()
    assert (desk.pv("credit"), desk.books["credit"]["status"]) == (pytest.approx(before, abs=0.01), "ok")


def test_a_quote_with_no_base_correlation_is_named_and_books_stay_ok():
    (senior,) = NO_BASE_CORRELATION
    desk = opened(tranche(), market=MARKET | NO_BASE_CORRELATION)
    assert desk.parameters[CORRELATION]["reasons"][0]["detail"].endswith(f"no base correlation fits {senior}")
    assert desk.books["credit"]["status"] == "ok"


def test_trades_wait_for_tranche_quotes_and_follow_amendments_and_a_credit_event():
    desk = opened(tranche(), tranche("T2", 0, 0.03), market=RATES)
    assert desk.trades()["T1"]["error"] == f"there are no tranche quotes for {INDEX}"
    desk.tick(MARKET).cycle()
    desk.cancel("T2").book(tranche(end="2036-06-20")).cycle()
    assert (desk.pv("credit"), codes(desk.books["credit"])) == (
        pytest.approx(opened(tranche(end="2036-06-20")).pv("credit")),
        ["extrapolated"],
    )
    event = {
        "type": "credit_event",
        "name": "ACME",
        "date": "2026-06-15",
        "recovery": 0.25,
        "indices": [INDEX],
    }
    desk.send("events", "credit_event/ACME", event).cycle()
    values = desk.parameters[LOSSES]["values"]
    assert (values["realised_loss"], values["factor"], values["levels"][0]) == pytest.approx(
        (0.006, 0.992, 0.006)
    )


def test_an_expired_option_is_worth_nothing_and_marked():
    desk = opened(tranche(type="tranche_swaption", option="payer", expiry="2026-06-15"))
    assert desk.pv("credit") > 0
    desk.roll("2026-06-16").cycle()
    assert (desk.pv("credit"), codes(desk.books["credit"])) == (0, ["expired_option"])


def test_constituents_give_correlations_of_their_own_where_names_differ():
    names = [f"N{number}" for number in range(125)]
    config = f"[credit.indices.{INDEX}]\nconstituents = {names}\n"
    bases = []
    for levels in ([0.006] * 125, [0.002, 0.003, 0.004, 0.006, 0.015] * 25):
        members = {
            f"CDS/CREDIT_SPREAD/{name}/SNRFOR/EUR/5Y": each for name, each in zip(names, levels, strict=True)
        }
        desk = opened(
            market=RATES | {FIVE: 0.0056, EQUITY: 0.36, MEZZANINE: -0.09} | members, config=config, live=False
        )
        bases.append(desk.parameters[f"{INDEX}-constituent-correlation"]["values"]["base"])
    uniform = desk.parameters[CORRELATION]["values"]["base"]
    assert bases[0] == pytest.approx(uniform, abs=2e-4)
    assert abs(bases[1][0] - uniform[0]) > 0.01


def test_tranches_of_an_unknown_index_are_listed_as_unused():
    key = f"{HEAD}/PRICE/CDX-X/5Y/0/0.03"
    desk = opened(market=RATES | {key: 0.3})
    assert [each["key"] for each in desk.parameters["tranches-unused"]["unused"]] == [key]
    desk.tick({key: None}).cycle()
    assert "tranches-unused" not in desk.parameters


@pytest.mark.parametrize(
    ("topic", "message", "cause"),
    [
        ("quotes", {"key": f"{HEAD}/PRICE/{INDEX}/5Y/3/6", "value": 0.1}, "they are decimals"),
        ("quotes", {"key": f"{HEAD}/SPREAD/{INDEX}/5Y/0.03", "value": 0.1}, "too few parts"),
        ("quotes", {"key": EQUITY, "value": 36}, "Upfronts are fractions"),
        (
            "quotes",
            {"key": f"{HEAD}/BASE_CORRELATION/{INDEX}/5Y/0.03", "value": 40},
            "Correlations are fractions",
        ),
        ("trades", tranche(attach=0.06, detach=0.03), "must be above attach"),
        ("trades", tranche(attach=3, detach=6), "attach"),
        ("trades", tranche(name="ACME"), "not an index"),
        (
            "trades",
            tranche(type="tranche_swaption", option="payer", expiry="2032-01-01"),
            "expires before its end",
        ),
    ],
)
def test_bad_tranche_input_is_refused_with_its_cause(topic, message, cause):
    desk = opened()
    desk.send(topic, message.get("id"), message).cycle()
    assert cause in desk.rejects[0]["detail"]
