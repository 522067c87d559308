import random
from datetime import date

import pytest

from core.errors import InputError
from streamer.config import parse_config
from tests.support.credit import ACME, RATES, cds, spreads
from tests.support.desk import Desk, codes
from tests.support.markets import swap
from tests.support.schemas import validator

BETA, DUO, FIVE = "BETA/SNRFOR/EUR", "DUO/SNRFOR/EUR", f"CDS/CREDIT_SPREAD/{ACME}/5Y"
MARKET = RATES | spreads() | spreads(BETA, scale=2) | spreads(DUO, "CONV_CREDIT_SPREAD", 1.4)
CONFIG = """
[output]
prices_seconds = 0
parameters_seconds = 0
[credit.indices.DUO]
constituents = ["acme", "BETA"]
"""


def opened(*trades, market=MARKET, config="", **options):
    desk = Desk(CONFIG + config, **options).tick(market).book(*trades)
    desk.cycle()
    return desk


def default(desk, name="ACME", **terms):
    event = {"type": "credit_event", "name": name, "date": "2026-06-15", "recovery": 0.12, **terms}
    desk.send("events", f"credit_event/{name}", event).cycle()
    return desk


def test_a_names_tick_touches_that_name_alone_and_a_rate_tick_solves_all_in_one_pass():
    desk = opened(cds(), cds("D2", book="beta", name="BETA"))
    runs, before = desk.engine.stats.node_runs, desk.pv("credit")
    solved = runs["hazard"]
    assert {key for _, key in desk.tick({FIVE: MARKET[FIVE] + 1e-6}).cycle()} == {
        "credit",
        "credit/0",
        ACME,
        f"{DUO}-index",
    }
    assert runs["hazard"] == solved + 1
    ladder = desk.hedges["credit"]["ladder"]["EUR"]
    assert desk.pv("credit") - before == pytest.approx(ladder[FIVE] / 100, rel=1e-4)
    assert desk.books["credit"]["cs01"]["EUR"] == pytest.approx(sum(ladder.get(key, 0) for key in spreads()))
    assert {ACME, BETA, DUO, "credit", "beta"} < {
        key for _, key in desk.tick({list(RATES)[12]: 0.0251}).cycle()
    }
    assert runs["hazard"] == solved + 4
    for message in (
        desk.books["credit"],
        desk.hedges["credit"],
        desk.prices["credit/0"],
        *desk.parameters.values(),
    ):
        validator(message["type"]).validate(message)


def test_a_quoted_contract_is_hedged_by_selling_itself():
    message = opened(cds(coupon=MARKET[FIVE])).hedges["credit"]
    (hedge,) = (each for each in message["hedges"] if each["key"].startswith("CDS"))
    assert hedge == {"key": FIVE, "currency": "EUR", "side": "sell", "notional": pytest.approx(1e7)}
    assert message["jump_to_default"] == {"EUR": {"ACME": pytest.approx(6e6, abs=10)}}
    assert message["recovery"] == {"EUR": {ACME: pytest.approx(0, abs=1e-6)}}


def test_a_stream_of_ticks_amendments_and_defaults_ends_where_a_cold_start_does():
    draw, market, trades, desk = random.Random(6), dict(MARKET), {}, opened()
    for step in range(80):
        moves = {
            key: MARKET[key] + draw.gauss(0, 1e-4) for key in draw.sample(list(MARKET), draw.randint(0, 2))
        }
        if draw.random() < 0.08:
            moves[draw.choice([key for key in MARKET if key.startswith("CDS")])] = None
        market |= moves
        for name in (f"T{draw.randrange(25)}" for _ in range(draw.randint(0, 3))):
            terms = {"book": draw.choice("AB"), "name": draw.choice(["ACME", "BETA", "DUO"])}
            bought = cds(name, **terms, end=f"{draw.randint(2027, 2034)}-{draw.choice(['06', '12'])}-20")
            trades[name] = draw.choice([bought, bought, swap(name, book="A", index="EUR-ESTER"), None])
            desk.send("trades", name, trades[name])
        desk.tick(moves).cycle()
        if step == 50:
            default(desk, "BETA")
    cold = default(opened(*filter(None, trades.values()), market=market), "BETA")
    assert desk.parameters.keys() == cold.parameters.keys()
    for name in "AB":
        assert desk.pv(name) == pytest.approx(cold.pv(name), abs=1e-4)
        for field in ("ladder", "jump_to_default"):
            ours, theirs = (each.hedges[name][field]["EUR"] for each in (desk, cold))
            assert all(abs(ours.get(key, 0) - theirs.get(key, 0)) < 1e-4 for key in {*ours, *theirs})
    assert {name: row["pv"] for name, row in desk.trades().items()} == pytest.approx(
        {name: row["pv"] for name, row in cold.trades().items()}, abs=1e-4
    )


def test_a_credit_event_settles_the_name_and_lowers_the_index_factor():
    desk = opened(
        cds(),
        cds("I", name="DUO", side="sell"),
        cds("later", name="DUO", side="sell", trade_date="2026-06-16"),
    )
    before, factor = desk.trades(), desk.parameters["EUR-ESTER"]["values"]["discount"][1] ** 3
    after = default(desk).trades()
    settlement = 1e7 * (0.88 - 0.01 * 88 / 360) * factor
    assert after["D1"]["pv"] == pytest.approx(settlement, abs=50)
    assert after["later"]["pv"] == pytest.approx(before["later"]["pv"] / 2)
    assert after["I"]["pv"] == pytest.approx(before["I"]["pv"] / 2 - after["D1"]["pv"] / 2)
    index = desk.parameters[f"{DUO}-index"]["values"]
    assert (index["factor"], index["defaulted"], ACME in desk.parameters) == (0.5, ["ACME"], False)
    assert desk.books["credit"]["status"] == "ok"
    desk.roll(date(2026, 6, 18)).cycle()
    assert desk.trades()["D1"]["pv"] == 0
    desk.roll(date(2026, 6, 15)).send("events", "credit_event/ACME", None).cycle()
    assert desk.trades()["D1"] == before["D1"]


def test_a_default_with_no_recovery_yet_stays_open_at_the_quoted_one_and_is_marked():
    desk = default(opened(cds()), recovery=None)
    desk.roll(date(2026, 7, 15)).tick({f"RECOVERY_RATE/RATE/{ACME}": 0.3}).cycle()
    assert desk.pv("credit") == pytest.approx(1e7 * (0.7 - 0.01 * 88 / 360), rel=1e-3)
    assert codes(desk.books["credit"]) == ["pending_recovery"]
    default(desk, settlement_date="2026-07-20")
    assert (desk.pv("credit") > 8.7e6, desk.books["credit"]["status"]) == (True, "ok")


def test_an_event_takes_effect_on_its_date_and_may_name_an_index_that_lists_no_constituents():
    name = "ITRAXX-EUROPE-S44"
    trade = {
        key: value for key, value in cds(name=name, end="5Y").items() if key not in ("coupon", "currency")
    }
    desk = opened(trade, market=RATES | {f"CDS/CONV_CREDIT_SPREAD/{name}/SNRFOR/EUR/5Y": 0.0055})
    assert desk.parameters[f"{name}/SNRFOR/EUR"]["values"]["maturities"] == ["2030-12-20"]
    assert desk.trades()["D1"]["par"] == pytest.approx(0.0055, abs=1e-12)
    index = f"{name}/SNRFOR/EUR-index"
    assert default(desk, date="2026-06-16", indices=[name]).parameters[index]["values"]["factor"] == 1
    desk.roll(date(2026, 6, 16)).cycle()
    assert desk.parameters[index]["values"]["factor"] == 124 / 125


def test_the_basis_is_the_index_less_its_constituents():
    desk = opened(cds("own", name="DUO"), cds("parts", name="DUO", priced_on="constituents"))
    values, trades = desk.parameters[f"{DUO}-index"]["values"], desk.trades()
    place = values["maturities"].index("2031-06-20")
    assert values["intrinsic_spreads"][place] == pytest.approx(trades["parts"]["par"])
    assert 0.011 < trades["parts"]["par"] < 0.0165
    assert values["spread_basis"][place] == pytest.approx(trades["own"]["par"] - trades["parts"]["par"])
    assert values["upfront_basis"][place] == pytest.approx(
        trades["own"]["upfront"] - trades["parts"]["upfront"]
    )


def test_a_name_that_fails_keeps_its_last_curve_and_marks_only_its_own_books():
    desk = opened(cds(), cds("D2", book="beta", name="BETA"))
    before = desk.pv("credit")
    desk.tick({FIVE: 0.001}).cycle()
    assert (desk.pv("credit"), desk.books["beta"]["status"]) == (before, "ok")
    assert f"{FIVE} at 0.001 needs a negative hazard" in desk.books["credit"]["reasons"][0]["detail"]
    cold = opened(cds(), market=MARKET | {FIVE: 0.001})
    assert codes(cold.books["credit"]) == ["fit_failed", "unpriced_trades"]
    for each in (desk, cold):
        each.tick({FIVE: MARKET[FIVE]}).cycle()
        assert (each.pv("credit"), each.books["credit"]["status"]) == (pytest.approx(before), "ok")


def test_trades_wait_for_their_curves():
    desk = opened(cds(), market={})
    assert desk.trades()["D1"]["error"] == "there is no EUR curve to discount on"
    desk.tick(RATES).cycle()
    assert desk.trades()["D1"]["error"] == f"there are no CDS quotes for {ACME}"
    desk.tick({f"CDS/CREDIT_SPREAD/{ACME}/1Y": 0.01}).cycle()
    assert codes(desk.books["credit"]) == ["extrapolated"]


def test_spreads_grow_stale_and_recoveries_do_not():
    market = RATES | spreads() | {f"RECOVERY_RATE/RATE/{ACME}": 0.4}
    desk = opened(cds(), market=market, config="[stale_after]\ncredit = 60")
    desk.cycle(61)
    assert codes(desk.books["credit"]) == ["stale_quote"]
    desk.tick(spreads()).cycle()
    assert desk.books["credit"]["status"] == "ok"


def test_when_a_whole_feed_falls_silent_the_reasons_stay_few():
    names = [f"N{number}" for number in range(60)]
    market = RATES | {f"CDS/CREDIT_SPREAD/{name}/SNRFOR/EUR/5Y": 0.01 for name in names}
    desk = opened(
        *(cds(name, name=name) for name in names), market=market, config="[stale_after]\ncredit = 60"
    )
    desk.cycle(61)
    assert [each["detail"][:11] for each in desk.books["credit"]["reasons"][20:]] == ["and 40 more"]


def test_cirpp_is_fitted_for_the_names_that_ask_for_it():
    desk = opened(config="[credit.names.acme]\ncirpp = true", live=False)
    (model,) = (each for each in desk.parameters.values() if each["kind"] == "model")
    values, curve = model["values"], desk.parameters[ACME]["values"]
    assert (model["name"], model["status"], min(values["least_shifts"]) >= 0) == (f"{ACME}-cirpp", "ok", True)
    assert values["survival"] == pytest.approx(curve["survival"][1:], abs=1e-14)
    bonds = [values["bonds"][kind][-1] for kind in ("zero", "market_value", "par")]
    assert bonds == sorted(bonds)


@pytest.mark.parametrize(
    ("topic", "message", "cause"),
    [
        ("quotes", {"key": FIVE, "value": 110}, "--units bp"),
        ("quotes", {"key": f"RECOVERY_RATE/RATE/{ACME}", "value": 40}, "Recoveries are fractions"),
        ("quotes", {"key": f"CDS/PRICE/{ACME}/5Y", "value": 3.5}, "Upfronts are fractions"),
        ("trades", cds(coupon=100), "--trade-units bp"),
        ("trades", cds(coupon=None), "needs a currency and a coupon"),
        ("trades", cds(end="5Y"), "needs a trade_date"),
        ("trades", cds(upfront=0.01), "needs a trade_date"),
        ("trades", cds(priced_on="constituents"), "no constituents"),
        ("trades", cds(trade_date="2032-01-01"), "must follow"),
    ],
)
def test_bad_credit_input_is_refused_with_its_cause(topic, message, cause):
    desk = opened()
    desk.send(topic, message.get("id"), message).cycle()
    assert cause in desk.rejects[0]["detail"]


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ("[credit.indices.X]\ncoupon = 0.01", "give its size"),
        ("[credit.indices.ITRAXX-EUROPE-S44]\nconstituents = ['A']", "as many different constituents"),
        ("[credit.names.ITRAXX-EUROPE-S44]", "it is an index"),
        ("[credit.discount]\nUSD = 'EUR-ESTER'", "not in USD"),
    ],
)
def test_a_mistake_in_the_config_is_named(config, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(config)
