"""Risky dates and the models of default, through the engine."""

import math
import pickle
from datetime import timedelta

import msgspec
import pytest

from core.errors import InputError
from streamer.config import parse_config
from tests.support.commands import example_files, messages, run
from tests.support.credit import ACME, RATES, cds, spreads
from tests.support.desk import Desk, codes
from tests.support.reference import ROOT
from tests.support.risky_dates import BOND, HUMPED, keyed, risky_config

EXAMPLE = ROOT / "examples" / "risky-dates"
RECOVERY, TWO, FIVE = f"RECOVERY_RATE/RATE/{ACME}", *keyed({"2Y": 0, "5Y": 0})
MARKET = RATES | keyed(HUMPED) | {RECOVERY: 0.4}
DATES = f"{{date = {BOND}}}, {{date = 2030-03-01, probability = 0.02}}"
TRADES = (
    cds(end="2028-03-20"),
    cds("D2", side="sell", end="2030-06-20", notional=3e6),
    cds("D3", end="2027-09-20"),
)
FIRM = f"[credit.names.ACME.merton]\ndebt = 100\nmaturity = {BOND}\n"


def desk_of(config=None, market=MARKET, **options):
    desk = Desk(config or risky_config(DATES), **options).tick(market).book(*TRADES)
    desk.cycle()
    return desk


@pytest.mark.parametrize(
    "market",
    [
        MARKET,
        MARKET | keyed({"2Y": 0.032}, "PRICE") | keyed({"3Y": 0.0232}, "CONV_CREDIT_SPREAD"),
        MARKET | {TWO: 0.0126},
    ],
    ids=["par spreads", "other styles", "no room for a mass"],
)
def test_the_ladder_is_that_of_bumping(market):
    desk = desk_of(market=market)
    ladder = desk.hedges["credit"]["ladder"]["EUR"]
    for key in (*desk.parameters[ACME]["fit"]["keys"], RECOVERY, "IR_SWAP/RATE/EUR/ESTER/2D/1D/2Y"):
        pvs = []
        for bump in (1e-6, -1e-6, 0):
            desk.tick({key: market[key] + bump}).cycle()
            pvs.append(desk.pv("credit"))
        assert ladder.get(key, 0) == pytest.approx(50 * (pvs[0] - pvs[1]), rel=1e-6, abs=1e-4)


def test_the_booked_hedges_leave_no_risk():
    desk = desk_of()
    for hedge in desk.hedges["credit"]["hedges"]:
        sign = 1 if hedge["side"] in ("buy", "receive") else -1
        trade = desk.engine.ledger.markets["EUR"].hedge_trade(hedge["key"], sign * hedge["notional"])
        desk.book(msgspec.to_builtins(trade) | {"book": "credit"})
    desk.cycle()
    ladder = desk.hedges["credit"]["ladder"]["EUR"]
    assert max(abs(risk) for key, risk in ladder.items() if key != RECOVERY) < 1e-6  # it has no hedge


def test_other_names_keep_their_values_and_an_index_takes_the_mass():
    index = '[credit.indices.DUO]\nconstituents = ["ACME", "BETA"]\ncurrency = "EUR"\n'
    others = (
        cds("B", book="beta", name="BETA", end="2028-03-20"),
        cds("I", book="duo", name="DUO", end="2028-03-20"),
    )
    risky, plain = (
        desk_of(risky_config(dates) + index, MARKET | spreads("BETA/SNRFOR/EUR")) for dates in (DATES, "")
    )
    for desk in (risky, plain):
        desk.book(*others).cycle()
    assert risky.parameters["BETA/SNRFOR/EUR"]["values"] == plain.parameters["BETA/SNRFOR/EUR"]["values"]
    assert risky.pv("beta") == pytest.approx(plain.pv("beta"), abs=1e-6)
    assert risky.pv("duo") == pytest.approx((risky.trades()["D1"]["pv"] + risky.pv("beta")) / 2)


def test_a_bad_tick_is_marked_and_the_next_good_one_gives_the_cold_value():
    desk = desk_of(risky_config(DATES) + "[spikes]\nhold = false")
    before = desk.pv("credit")
    desk.tick({FIVE: 0.016}).cycle()
    assert codes(desk.books["credit"]) == ["fit_failed"] and desk.pv("credit") == before
    assert "probability given" in desk.books["credit"]["reasons"][0]["detail"]
    desk.tick({FIVE: 0.021}).cycle()
    assert desk.books["credit"]["status"] == "ok"
    assert desk.pv("credit") == pytest.approx(desk_of(market=MARKET | {FIVE: 0.021}).pv("credit"), abs=1e-6)


def test_a_date_that_no_quote_covers_any_more_is_marked():
    desk = desk_of(risky_config("{date = 2035-01-08}"))
    desk.tick(keyed({"10Y": None})).cycle()
    assert desk.parameters[ACME]["values"]["risky_probabilities"] == [None]
    assert codes(desk.books["credit"]) == ["extrapolated"]


def test_a_date_that_is_survived_drops_out_and_a_default_on_it_pays():
    desk = desk_of(risky_config("{date = 2026-06-17, probability = 0.005}"))
    desk.roll("2026-06-16").cycle(2)
    assert desk.parameters[ACME]["values"]["survival"][1] == pytest.approx(0.995, abs=1e-4)
    desk.roll("2026-06-17").cycle(2)
    assert "risky_dates" not in desk.parameters[ACME]["values"] and desk.books["credit"]["status"] == "ok"
    event = {"type": "credit_event", "name": "ACME", "date": "2026-06-17", "recovery": 0.3}
    desk.send("events", "credit_event/ACME", event).cycle()
    assert desk.pv("credit") == pytest.approx(0.7 * 17e6, rel=0.005)


def test_with_no_discount_curve_trades_and_models_say_so():
    desk = desk_of(risky_config() + "affine = {}", keyed(HUMPED), live=False)
    assert desk.trades()["D1"]["error"] == "there is no EUR curve to discount on"
    assert codes(desk.parameters[f"{ACME}-affine-jumps"]) == ["fit_failed"]


def test_live_models_follow_a_tick_through_jobs_that_can_be_pickled():
    desk, found = desk_of((EXAMPLE / "config.toml").read_text() + "[slow_lane]\npause_seconds = 0"), []
    for spread in (0.0265, 0.028):
        desk.tick({TWO: spread}).cycle(2)
        while job := desk.engine.take_job():
            desk.engine.finish_job(job, pickle.loads(pickle.dumps(job.work))(), desk.now)
        desk.cycle(2)
        own, affine = (desk.parameters[name]["values"] for name in (ACME, f"{ACME}-affine-jumps"))
        assert affine["risky_probabilities"] == pytest.approx(own["risky_probabilities"])
        found.append(desk.parameters[f"{ACME}-merton"]["values"]["implied_volatility"])
    assert found[1] > found[0]


def test_a_firm_with_no_volatility_meets_the_market_when_its_debt_falls_due():
    firm = FIRM + "assets = 170\nbarrier = 90\njump_intensity = 0.1\njump_mean = -0.2\n"
    desk = desk_of(risky_config() + firm, live=False)
    for form in ("merton", "merton-jumps", "first-passage"):
        values = desk.parameters[f"{ACME}-{form}"]["values"]
        due = values["dates"].index(str(BOND))
        assert values["dates"][due - 1] == str(BOND - timedelta(days=1))
        assert values["default_probabilities"][due] == pytest.approx(values["market_probabilities"][due])


def test_equity_and_assets_describe_the_same_firm():
    desk = desk_of(
        risky_config() + FIRM + "equity = 1e4\nequity_volatility = 0.3\npayout = 0.02\n", live=False
    )
    values, years = desk.parameters[f"{ACME}-merton"]["values"], 610 / 365
    owed = 100 * desk.engine.ledger.markets["EUR"].curves["EUR-ESTER"].discount([BOND])[0]
    assert values["assets"] * math.exp(-0.02 * years) == pytest.approx(1e4 + owed)
    assert 100 * math.exp(-(values["drift"] + 0.02) * years) == pytest.approx(owed)


@pytest.mark.parametrize(
    ("firm", "form", "cause"),
    [
        (FIRM.replace(str(BOND), "2026-06-15") + "assets = 150", "merton", "give merton the next maturity"),
        (FIRM + "assets = 90\nvolatility = 0.2", "first-passage", "are not above the barrier"),
        (FIRM + "assets = 60", "merton", "no volatility gives"),
    ],
)
def test_a_model_that_fails_says_why_and_marks_no_book(firm, form, cause):
    desk = desk_of(risky_config() + firm, live=False)
    assert cause in desk.parameters[f"{ACME}-{form}"]["reasons"][0]["detail"]
    assert desk.books["credit"]["status"] == "ok"


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (risky_config(f"{{date = {BOND}}}, {{date = {BOND}}}"), "ACME: a date stands twice"),
        (risky_config(f"{{date = {BOND}, probability = 5}}"), "probability: expected `float` <= 0.999"),
        ("[credit.indices.X]\nsize = 2\nrisky_dates = []", "unknown field 'risky_dates'"),
        (FIRM + "equity = 5", "or else equity and equity_volatility"),
        (FIRM + "assets = 150\nbarrier = 120", "barrier must not be above"),
        (FIRM + "assets = 150\njump_mean = -0.1", "need both"),
        ('[credit.names.ACME]\nrating = "A"', "needs the table credit.transitions"),
        (
            '[credit]\nnames.ACME.rating = "B"\ntransitions = {ratings = ["A"], matrix = [[1, 0]]}',
            "unknown rating",
        ),
        ('[credit.transitions]\nratings = ["A"]\nmatrix = [[99, 1]]', "sums to 100. It must hold decimals"),
        (
            '[credit.transitions]\nratings = ["A", "D"]\nmatrix = [[0.9, 0.1], [0, 1]]',
            "not listed in ratings",
        ),
    ],
)
def test_a_mistake_in_the_config_is_named(config, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(config)


def test_the_example_publishes_every_model():
    result = run("price", *example_files(EXAMPLE), "--json")
    assert result.exit_code == 0 and {each["status"] for each in messages(result)} == {"ok"}
    models = {
        each["values"]["model"] for each in messages(result, "parameters") if each["kind"] == "default_model"
    }
    assert models == {"affine-jumps", "merton", "merton-jumps", "first-passage", "rating"}
    assert "Risky date" in run("price", *example_files(EXAMPLE), "--only", "parameters").stdout
