"""Trades that name a model."""

import math

import msgspec
import pytest
import QuantLib as ql

from core.errors import InputError
from core.models.settings import kind_of
from streamer.engine.shadow import Shadow
from tests.support.desk import Desk, codes
from tests.support.markets import ESTER, SIX, fixings, quotes, swap
from tests.support.options import cap, collar, swaption, vols
from tests.support.slow_jobs import work

RATES = quotes(ESTER, SIX)
VOLS = {key: vol for key, vol in vols().items() if key.endswith(("/ATM", "/0.02", "/0.04"))}
CONFIG = '[output]\nprices_seconds = 0\n[slow_lane]\ndefault_models = ["hull-white"]\npause_seconds = 0\n'
FIXED = "[models.EUR-hull-white]\nbounds = { reversion = [0.03, 0.03], volatility = [0.01, 0.01] }\n"
TEN, VOL = "IR_SWAP/RATE/EUR/2D/6M/10Y", "SWAPTION/RATE_NVOL/EUR/2Y/10Y/ATM"
SEASONED = {"start": "2025-03-17", "cap_strike": 0.03, "floor_strike": 0.02, "side": "sell"}
PAYER, FORWARD = swaption(model="hull-white"), swap(book="vol", start="2026-09-17")


def priced(*trades, config=CONFIG, market=RATES | VOLS, live=False):
    desk = Desk(config, live=live).fix(fixings(ESTER, SIX)).tick(market).book(*trades)
    desk.cycle()
    return desk


def test_with_its_parameters_fixed_a_model_needs_no_vols_and_gives_the_closed_form():
    flat = {f"DISCOUNT/RATE/EUR/{name}/30Y": 0.4 for name in (ESTER, SIX)}
    caplet = cap(start="2028-06-19", end="2028-12-19", model="EUR-hull-white")
    desk = priced(caplet, config=CONFIG + FIXED, market=flat)
    today = ql.Date(15, 6, 2026)
    curve = ql.DiscountCurve([today, ql.Date(15, 6, 2056)], [1.0, 0.4], ql.Actual365Fixed())
    fixing, start, end = (
        (ql.DateParser.parseISO(day) - today) / 365 for day in ("2028-06-15", "2028-06-19", "2028-12-19")
    )
    growth = 1 + 0.03 * 183 / 360
    # Hull-White's bond option, on the bond of the period as it stands on the fixing date.
    decay = (math.exp(-0.03 * (start - fixing)) - math.exp(-0.03 * (end - fixing))) / 0.03
    deviation = 0.01 * decay * math.sqrt(-math.expm1(-0.06 * fixing) / 0.06)
    expected = 1e7 * ql.blackFormula(
        ql.Option.Call, growth * curve.discount(end), curve.discount(start), deviation
    )
    assert desk.pv("vol") == pytest.approx(expected, abs=0.01)
    assert desk.books["vol"]["status"] == "ok"


@pytest.mark.parametrize("errors", ["vol", "price"])
def test_the_ladder_is_that_of_moving_each_quote_and_fitting_again(errors):
    config = CONFIG + f'[models.EUR-hull-white]\nerrors = "{errors}"\n'
    seasoned = collar(**SEASONED, model="hull-white")
    trades = PAYER, seasoned | {"fee": 1e4, "fee_date": "2027-01-15"}
    ladder = priced(*trades, config=config).hedges["vol"]["ladder"]["EUR"]
    market = RATES | VOLS
    for key in (TEN, VOL, "CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.02"):
        up, down = (
            priced(*trades, config=config, market=market | {key: market[key] + step}).pv("vol")
            for step in (2e-4, -2e-4)
        )
        assert ladder[key] == pytest.approx((up - down) / 4, rel=5e-3), key


def test_its_hedges_leave_no_risk():
    desk = priced(PAYER)
    ledger, before = desk.engine.ledger, desk.hedges["vol"]["ladder"]["EUR"]
    for hedge in desk.hedges["vol"]["hedges"]:
        notional = hedge["notional"] * (1 if hedge["side"] in ("buy", "receive") else -1)
        trade = msgspec.to_builtins(ledger.hedge_trade("EUR", hedge["key"], notional))
        desk.book(trade | {"book": "vol"})
    desk.cycle()
    assert desk.books["vol"]["unpriced"] == 0
    assert max(map(abs, desk.hedges["vol"]["ladder"]["EUR"].values())) < 1e-6 * max(map(abs, before.values()))


def test_live_a_book_is_carried_by_its_ladder_and_marked_until_its_model_catches_up():
    desk = priced(PAYER, FORWARD, live=True)
    assert (desk.books["vol"]["status"], desk.books["vol"]["unpriced"]) == ("partial", 1)
    assert work(desk).books["vol"]["status"] == "ok"
    assert desk.pv("vol") == pytest.approx(priced(PAYER, FORWARD).pv("vol"), abs=1e-3)

    before, ladder = desk.pv("vol"), desk.hedges["vol"]["ladder"]["EUR"]
    move = {TEN: RATES[TEN] + 1e-4, VOL: VOLS[VOL] + 2e-4}
    desk.tick(move).cycle(1)
    assert codes(desk.books["vol"]) == ["lagging_model"]
    assert desk.pv("vol") - before == pytest.approx(ladder[TEN] + 2 * ladder[VOL], rel=1e-3)
    assert codes(work(desk, 1).books["vol"]) == ["lagging_model"]  # it is fitted, and not yet valued
    assert work(desk).books["vol"]["status"] == "ok"
    cold = priced(PAYER, FORWARD, market=RATES | VOLS | move)
    assert desk.pv("vol") == pytest.approx(cold.pv("vol"), rel=1e-4)
    assert abs(desk.books["vol"]["pnl"]["EUR"]["unexplained"]) < 0.01 * abs(desk.pv("vol") - before)

    desk.tick({VOL: VOLS[VOL]}).cycle(1)
    assert codes(desk.books["vol"]) == ["lagging_model"]

    desk.book(PAYER | {"strike": 0.02}).cycle(1)
    assert "awaits its first valuation" in desk.trades()["O1"]["error"]
    assert work(desk).trades()["O1"]["pv"] > cold.trades()["O1"]["pv"]

    desk.roll("2026-06-16").cycle(1)
    assert "from 2026-06-15" in str(desk.books["vol"]["reasons"])
    parts = work(desk).books["vol"]["pnl"]["EUR"]
    assert (parts["unexplained"], parts["carry"]) == (0, pytest.approx(parts["total"]))


def test_a_job_that_runs_out_of_time_leaves_the_oldest_values_to_the_next():
    trades = [PAYER | {"id": f"O{each}", "book": f"b{each}", "strike": each / 100} for each in (2, 3, 4)]
    desk = priced(*trades, live=True)
    desk.engine.modelled.seconds = 0  # so one trade a job

    def shown(field):
        return [desk.books[each["book"]][field] for each in trades]

    work(desk, 3)
    assert shown("unpriced") == [0, 0, 1]
    work(desk)
    assert (shown("status"), desk.engine.take_job()) == (["ok"] * 3, None)

    move = {TEN: RATES[TEN] + 1e-4, VOL: VOLS[VOL] + 2e-4}
    desk.tick(move).cycle(1)
    carried, ladder = desk.pv("b4"), desk.hedges["b4"]["ladder"]
    work(desk, 2)
    assert (desk.pv("b4"), desk.hedges["b4"]["ladder"]) == (pytest.approx(carried), ladder)
    assert codes(desk.books["b4"]) == ["lagging_model"]
    work(desk)
    cold = priced(*trades, market=RATES | VOLS | move)
    for each in ("b2", "b3", "b4"):
        assert (desk.books[each]["status"], desk.pv(each)) == ("ok", pytest.approx(cold.pv(each), rel=1e-4))

    desk.book(trades[1] | {"side": "sell"}).cycle(1)
    assert work(desk, 1).pv("b3") == pytest.approx(-cold.pv("b3"), rel=1e-4)
    assert shown("status") == ["ok"] * 3  # the others needed no job


def test_an_instance_that_does_not_lead_values_its_trades_on_the_leads_fit():
    lead, other = work(priced(PAYER, live=True)), priced(PAYER, live=True)
    other.engine.take_over(1, False, [], [])
    assert work(other).books["vol"]["unpriced"] == 1
    other.engine.fits.adopted = lead.engine.fits.offered()
    assert (work(other).books["vol"]["status"], other.pv("vol")) == ("ok", pytest.approx(lead.pv("vol")))

    for each in (lead, other):
        each.tick({VOL: VOLS[VOL] + 5e-4}).cycle(1)
    assert codes(work(other).books["vol"]) == ["lagging_model"]
    other.engine.fits.adopted = work(lead).engine.fits.offered()
    assert (work(other).books["vol"]["status"], other.pv("vol")) == ("ok", pytest.approx(lead.pv("vol")))


def test_a_scenario_fits_the_model_again():
    desk = priced(PAYER, config=CONFIG + "[scenarios.up]\nrates = 0.005\nvol_scale = 1.1\n")
    desk.engine.outbox.scenarios.finish(Shadow().value(desk.engine.take_scenarios(desk.now)), desk.now)
    desk.cycle()
    shocked = {key: value + 0.005 for key, value in RATES.items()} | {
        key: 1.1 * vol for key, vol in VOLS.items()
    }
    expected = priced(PAYER, market=shocked).pv("vol") - desk.pv("vol")
    assert desk.scenarios["vol"]["changes"]["up"]["EUR"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("trade", "cause"),
    [
        (swaption(model="hul-white"), "unknown model 'hul-white'"),
        (swaption(model="USD-g2pp"), "the trade is in EUR"),
        (swaption(model="g2pp", settlement="cash"), "collateralized_cash"),
        (swap(model="vasicek"), "values options only"),
    ],
)
def test_a_trade_that_no_such_model_can_value_is_refused(trade, cause):
    assert cause in priced(trade, market=RATES).rejects[0]["detail"]


def test_a_trade_whose_model_does_not_run_has_no_price_and_says_why():
    desk = priced(swaption(model="cirpp"), swap(book="vol", model="hull-white"))
    assert "there is no model EUR-cirpp" in desk.trades()["O1"]["error"]
    assert desk.pv("vol") == priced(swap(), market=RATES).pv()


def test_a_model_that_misses_todays_curve_marks_its_book():
    bounds = "reversion = [0.1, 0.1], level = [0.03, 0.03], volatility = [0.01, 0.01], start = [0.02, 0.02]"
    desk = priced(cap(model="vasicek"), config=f"[models.EUR-vasicek]\nbounds = {{ {bounds} }}", market=RATES)
    assert (desk.books["vol"]["unpriced"], codes(desk.books["vol"])) == (0, ["fit_failed"])


def test_a_model_that_misses_its_vols_by_over_half_marks_its_book():
    desk = priced(PAYER, config=CONFIG + "[models.EUR-hull-white]\nbounds = { volatility = [1e-4, 1e-3] }")
    assert codes(desk.books["vol"]) == ["fit_failed"]
    assert "by over half" in str(desk.books["vol"]["reasons"])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('[fitted_curves.EUR-levy]\nindex = "EUR-ESTER"', "for a rates model"),
        ("[models.EUR-spread-tree]\ncorners = [0.02, 0.03]", "piecewise"),
    ],
)
def test_a_table_that_would_not_do_what_it_says_is_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        Desk(table)


@pytest.mark.parametrize("name", ["hull-white", "g2pp", "cirpp", "gaussian-hjm"])
def test_the_closed_form_slopes_are_those_of_bumps(name):
    parameters = (kind := kind_of(f"EUR-{name}"))(kind.Settings()).parameters
    bounds = ", ".join(f"{each.name} = {[sum(each.usual) / 2] * 2}" for each in parameters)
    compounded = cap("C2", index=ESTER, start="2026-03-17", end="2029-03-17", strike=0.022)
    trades = [each | {"model": name} for each in (swaption(), compounded, collar(**SEASONED))]
    desk = priced(*trades, config=f"{CONFIG}[models.EUR-{name}]\nbounds = {{ {bounds} }}", market=RATES)
    ladder, before = desk.hedges["vol"]["ladder"]["EUR"], desk.pv("vol")
    steps = {key: 1e-3 * math.sin(place) for place, key in enumerate(sorted(ladder))}
    desk.tick({key: RATES[key] + 1e-4 * step for key, step in steps.items()}).cycle()
    assert desk.books["vol"]["unpriced"] == 0
    assert desk.pv("vol") - before == pytest.approx(sum(ladder[key] * steps[key] for key in steps), rel=1e-3)
