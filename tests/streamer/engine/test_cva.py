"""Netting sets through the engine."""

import pickle
import re
from datetime import date

import msgspec
import pytest

from core.errors import InputError
from streamer.cli.tables import render
from streamer.config import parse_config
from tests.support.cva import (
    CURVES_AND_CDS,
    EXAMPLE,
    GENERAL,
    HULL_WHITE,
    MORENI,
    QUOTES,
    RISKY,
    basis_swap,
    config,
    netting_desk,
    parties,
    values,
)
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, SOFR, THREE, swap
from tests.support.options import cap

SHORT = {"end": "2028-12-17"}
YEARLY = {"exposure_dates": ["2027-04-01", "2028-04-03", "2028-12-01"]}  # few dates, for speed
TRADES = [swap(**SHORT), basis_swap(**SHORT), swap("O1", index=ESTER, side="receive", notional=4e6, **SHORT)]
FRA = {name: value for name, value in swap("F1", type="fra", start="2027-09-17").items() if name != "end"}
ACME_3Y, SWAP_3Y = "CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/3Y", "IR_SWAP/RATE/EUR/2D/6M/3Y"
RECOVERY = "RECOVERY_RATE/RATE/ACME/SNRFOR/EUR"


def message(desk):
    return desk.parameters["ACME-cva"]


def details(desk):
    return " ".join(each["detail"] for each in message(desk)["reasons"])


def small(text=None, trades=TRADES, **options):
    return netting_desk(text or config(**YEARLY), trades, **options)


def test_the_ladder_is_what_a_bump_gives():
    quotes = CURVES_AND_CDS | {RECOVERY: 0.35}
    text = config("moreni-pallavicini", GENERAL, **YEARLY, collateral=0.3, **parties(0.6, -0.4))
    desk = small(f'{text}curves.{SIX}.interpolation = "forward"', [*TRADES, FRA], quotes=quotes)
    ladder, before = values(desk)["ladder"], values(desk)["adjustment"]
    others = ("CDS/CREDIT_SPREAD/BANK/SNRFOR/EUR/1Y", "IR_SWAP/RATE/EUR/ESTER/2D/1D/2Y", "FRA/RATE/EUR/1Y/6M")
    for key in (ACME_3Y, RECOVERY, SWAP_3Y, "BASIS_SWAP/BASIS_SPREAD/6M/3M/EUR/3Y", *others):
        desk.tick(quotes | {key: quotes[key] + 1e-8}).cycle()
        assert ladder[key] == pytest.approx(1e4 * (values(desk)["adjustment"] - before), rel=1e-4), key


def test_the_credit_ladder_follows_a_fitted_intensity():
    desk = small(config(**YEARLY, counterparty={"name": "ACME", "correlation": 0.8}), TRADES[:1])
    before = values(desk)
    desk.tick({ACME_3Y: QUOTES[ACME_3Y] + 1e-5}).cycle()
    assert values(desk)["counterparty"]["start"] != pytest.approx(before["counterparty"]["start"], rel=1e-3)
    change = values(desk)["adjustment"] - before["adjustment"]
    assert before["ladder"][ACME_3Y] == pytest.approx(10 * change, rel=0.01)


def test_the_hedges_leave_no_risk():
    desk = small(config(**YEARLY, **parties(0.6, 0.0)))
    found, markets = values(desk), desk.engine.ledger
    for number, each in enumerate(found["hedges"]):
        size = each["notional"] * (1 if each["side"] in ("buy", "receive") else -1)
        if each["key"].startswith("CDS"):
            trade = desk.engine.graph.states["/".join(each["key"].split("/")[2:5])].result
            trade = trade.hedge_trade(trade.plan.keys.index(each["key"]), size)
        else:
            trade = markets.hedge_trade("EUR", each["key"], size)
        desk.book(msgspec.to_builtins(trade) | {"id": f"H{number}", "book": "hedge"})
    desk.cycle()
    offsets = desk.hedges["hedge"]["ladder"]["EUR"]
    assert {"buy", "receive", "pay"} <= {each["side"] for each in found["hedges"]}
    for key, risk in found["ladder"].items():
        assert risk + offsets.get(key, 0.0) == pytest.approx(0, abs=1e-4), key


@pytest.mark.history
def test_a_stream_of_ticks_bookings_and_a_roll_ends_where_a_cold_start_does():
    text, later = config(**YEARLY, **parties(0.5, 0.2)), {ACME_3Y: 0.019, SWAP_3Y: 0.027}
    fixed = {SIX: {date(2026, 6, 15): 0.022}, THREE: {date(2026, 6, 15): 0.021}}
    desk, amended = small(text), TRADES[0] | {"notional": 3e7}
    before = values(desk)["cva"]
    desk.tick(later).book(amended, swap("X")).cycle()
    desk.cancel("X").cycle()
    desk.roll("2026-06-16").cycle()
    assert "fixing of 2026-06-15 is missing" in details(desk)
    desk.fix(fixed).cycle()
    desk.book(swap("Y")).cycle()
    desk.book(swap("Y", book="other")).cycle()
    cold = Desk(text, "2026-06-16", live=False).tick(CURVES_AND_CDS | later).fix(fixed)
    cold.book(amended, *TRADES[1:]).cycle()
    assert (message(desk)["status"], message(desk)["date"]) == ("ok", "2026-06-16")
    assert values(desk)["cva"] == pytest.approx(values(cold)["cva"], rel=1e-8)
    assert values(desk)["cva"] > 2 * before


def test_trades_net_and_collateral_scales():
    alone = values(small(trades=TRADES[:1]))
    offset = values(small(trades=[TRADES[0], TRADES[0] | {"id": "S2", "side": "receive"}]))
    part = values(small(config(**YEARLY, collateral=0.75), TRADES[:1]))
    assert (offset["cva"], offset["dva"], alone["dva"]) == (0, 0, 0)
    assert part["cva"] == pytest.approx(alone["cva"] / 4)
    assert part["jump_to_default"]["ACME"] == pytest.approx(part["cva"] - 0.15 * max(part["pv"], 0))


def test_a_payer_is_wrong_way_even_where_the_short_rate_moves_against_swap_rates():
    """These are the factors of a fit to real swaptions."""
    fast = HULL_WHITE | {"reversion_1": 3.0, "volatility_1": 0.09, "volatility_2": 0.009}
    texts = (config(parameters=fast, paths=1000, step="1Y", **parties(each, 0)) for each in (-0.8, 0.8))
    low, high = (values(small(text, [swap()]))["cva"] for text in texts)
    assert high > 1.5 * low


def test_one_partys_cva_is_the_others_dva():
    both = {"counterparty": {"name": "ACME"}, "investor": {"name": "bank"}}
    ours = values(small(config(**both), TRADES[:1]))
    mirror = config(counterparty=both["investor"], investor=both["counterparty"])
    theirs = values(small(mirror, [TRADES[0] | {"side": "receive"}]))
    assert (ours["cva"], ours["dva"]) == pytest.approx((theirs["dva"], theirs["cva"]))


def test_a_trade_that_it_cannot_take_marks_it_until_it_goes():
    others = [cap(book="rates"), swap("U1", index=SOFR), swap("E1", index="EUR-EURIBOR-1M")]
    desk = small(trades=[*TRADES, *others])
    assert (codes(message(desk)), values(desk)["trades"]) == (["unpriced_trades"], 6)
    assert values(desk)["errors"] == {
        "C1": "it is not a plain swap, basis swap or FRA",
        "E1": "there is no curve EUR-EURIBOR-1M",
        "U1": "it is in USD, not EUR",
    }
    chosen = small(config(**YEARLY, trades=["S*", "B1", "O1"]), [*TRADES, *others])
    desk.cancel("C1").cancel("U1").cancel("E1").cycle()
    assert message(desk)["status"] == message(chosen)["status"] == "ok"
    assert values(desk)["cva"] == pytest.approx(values(chosen)["cva"])


@pytest.mark.parametrize(
    ("moved", "cause"),
    [
        ({ACME_3Y: 0.0001}, "held until a second tick"),
        ({key: 1e-4 for key in QUOTES if "ACME" in key and "/1Y" not in key}, "needs a negative hazard"),
        ({key: None for key in QUOTES if "ACME" in key}, "there are no CDS quotes for ACME/SNRFOR/EUR"),
        ({key: None for key in QUOTES if key.endswith("3M") or "BASIS" in key}, f"there is no curve {THREE}"),
    ],
)
def test_a_bad_or_withdrawn_quote_marks_it_and_a_good_one_heals_it(moved, cause):
    desk = small()
    before = values(desk)["cva"]
    desk.tick(moved).cycle()
    assert message(desk)["status"] == "degraded"
    assert cause in details(desk)
    desk.tick(CURVES_AND_CDS).cycle()
    assert (message(desk)["status"], values(desk)["cva"]) == ("ok", pytest.approx(before))


@pytest.mark.parametrize(
    ("terms", "trades", "cause"),
    [
        ({"parameters": {"reversion_1": 0.5}}, TRADES, "has no options to be fitted to"),
        ({"parameters": HULL_WHITE | {"reversion_2": -0.5}}, [swap()], "move too far to be simulated"),
        ({"books": ["ratse"]}, TRADES, "holds no trades"),
        ({"model": "EUR-cheyette"}, TRADES, "add [models.EUR-cheyette] to the config"),
        ({}, [swap(start="2037-06-17", end="2038-06-17")], "is quoted to 2036-06-20, but read to 2038-06-17"),
        (
            {"counterparty": {"name": "ACME", "correlation": 0.1, "intensity": RISKY | {"start": 0.1}}},
            TRADES,
            "its intensity can be negative",
        ),
    ],
)
def test_doubts_are_named(terms, trades, cause):
    assert cause in details(small(config(**YEARLY, **terms), trades))


def test_a_default_marks_it():
    desk = small()
    event = {"type": "credit_event", "name": "ACME", "date": "2026-06-15"}
    desk.send("events", "credit_event/ACME", event).cycle()
    assert "ACME defaulted on 2026-06-15" in details(desk)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"model": "EUR-g2pp"}, "netting_sets.ACME: the model 'EUR-g2pp' cannot drive it"),
        ({"step": "2Y"}, "must be from 1W to 1Y"),
        ({"investor": {"name": "acme"}}, "are one name"),
        ({"paths": 10**6}, "netting_sets.ACME.paths"),
        ({"counterparty": {"name": "ACME", "correlation": 2}}, "counterparty.correlation"),
    ],
)
def test_a_wrong_setting_is_refused(terms, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(config(**terms))


@pytest.mark.parametrize(("dropped", "cause"), [("Smile", "add a smile"), ("NVOL/EUR/ESTER", "one tenor")])
def test_a_fit_is_refused_where_its_options_leave_a_parameter_open(dropped, cause):
    free = "variance_volatility" if dropped == "Smile" else "tenor_exponent_2"
    text = config("moreni-pallavicini", {name: value for name, value in MORENI.items() if name != free})
    desk = small(text, quotes={key: value for key, value in QUOTES.items() if dropped not in key})
    assert cause in details(desk)
    assert "cva" not in values(desk)


def test_live_jobs_fit_the_model_and_the_intensity_and_then_value_the_set():
    text = (EXAMPLE / "config.toml").read_text().replace("paths = 4000", "paths = 100")
    desk = (
        Desk(text.replace("\nintensity =", "\n#"))
        .tick(QUOTES)
        .book(swap("ACME-1", **SHORT), swap("S", book="basis"))
    )
    desk.cycle()
    while job := desk.engine.take_job():
        result = pickle.loads(pickle.dumps(job.work))()
        desk.engine.finish_job(job, pickle.loads(pickle.dumps(result)), desk.now)
        desk.cycle(seconds_later=2)
    model, intensity = (
        desk.parameters[name]["values"] for name in ("EUR-moreni-pallavicini", "ACME/SNRFOR/EUR-cirpp")
    )
    # The example's vols were made by this model, and rounded to 0.1 bp.
    assert {name: model[name] for name in MORENI} == pytest.approx(MORENI, rel=0.02, abs=0.03)
    assert model["rms_error"] < 5e-6
    assert values(desk)["counterparty"]["volatility"] == intensity["volatility"]
    assert (message(desk)["status"], message(desk)["current"]) == ("ok", True)
    desk.cancel("ACME-1").cycle(seconds_later=6)
    assert not message(desk)["current"]


def test_a_misspelt_book_marks_the_set_and_the_tables_show_its_hedges():
    desk = small(config(**YEARLY, books=["rates", "ratez"]), TRADES[:1])
    assert details(desk) == "ACME-cva names ratez, but no trade is booked there"
    text, (hedge, *_) = render([message(desk)]), values(desk)["hedges"]
    assert f"{values(desk)['profile']['potential'][0]:,.2f}" in text
    assert re.search(f"{hedge['key']} .* {hedge['side']} +{hedge['notional']:,.0f}", text)
