"""Real exchange rates and their trades through the engine: risk, identities, and markets that are amiss."""

import numpy as np
import pytest

from core.errors import InputError
from streamer.cli.tables import render
from tests.support.desk import Desk, codes
from tests.support.inflation import (
    CPI,
    HICP,
    Example,
    assert_ladder_is_bump_and_revalue,
    book_hedges,
    details,
)

EXAMPLE = Example("real-exchange")
TRADES, PAIR, SPOT, FIXING = EXAMPLE.trades, f"{HICP}-{CPI}", "FX/RATE/EUR/USD", "FX-ECB-EUR-USD"
CALL = TRADES["O1"]
FORWARD = {name: value for name, value in CALL.items() if name != "option"}
FORWARD |= {"id": "F", "type": "linked_bond_forward"}


def pvs(desk):
    return {trade: row["pv"] for trade, row in desk.trades().items()}


@pytest.mark.history
def test_the_ladder_is_that_of_bump_and_revalue():
    desk = EXAMPLE.desk(left_out=["prices", "parameters"])
    assert desk.books["B"]["status"] == "ok"
    assert_ladder_is_bump_and_revalue(desk, EXAMPLE.quotes)


def test_the_hedges_flatten_both_economies_and_the_fx_rate():
    """The dollar hedges are booked in dollars, so the two ladders are added at spot."""
    desk = EXAMPLE.desk()
    book_hedges(desk)
    ladders = desk.hedges["B"]["ladder"]
    left = [ladders["EUR"].get(key, 0) + ladders["USD"].get(key, 0) / 1.155 for key in EXAMPLE.quotes]
    assert np.abs(left).max() < 1e-4


def test_the_published_rates_are_those_at_which_trades_are_fair():
    desk = EXAMPLE.desk(
        TRADES["R1"] | {"start": "2026-06-17", "end": "10Y"}, FORWARD | {"interpolated": False}
    )
    values, levels = desk.parameters[PAIR]["values"], EXAMPLE.fixings
    abroad = (14 * levels[CPI]["2026-03-01"] + 16 * levels[CPI]["2026-04-01"]) / 30
    assert values["spot"] == pytest.approx(abroad / levels[HICP]["2026-03-01"] / 1.155, rel=1e-13)
    assert desk.trades()["R1"]["par"] == pytest.approx(values["swap_rates"][5], abs=1e-13)
    assert desk.trades()["F"]["par_fx_rate"] * 1.155 == pytest.approx(
        values["forward"][4] / values["spot"], rel=1e-13
    )
    tables = render([*desk.parameters.values()]) + render(desk.prices.values())
    assert all(f" {each:.6f}" in tables for each in (values["forward"][4], desk.trades()["F"]["par_fx_rate"]))
    desk.tick({SPOT: 1.16}).cycle()
    assert desk.parameters[PAIR]["values"]["spot"] == pytest.approx(values["spot"] * 1.155 / 1.16)


def test_each_trade_is_worth_nothing_at_its_par_rate():
    desk = EXAMPLE.desk()
    for name, row in desk.trades().items():
        if name[0] != "O":
            par = {"rate": row["par"]} if name[0] == "R" else {"exchange_rate": row["par_fx_rate"]}
            desk.book(TRADES[name] | {"book": "B", **par})
    desk.cycle()
    assert [pv for name, pv in pvs(desk).items() if name[0] != "O"] == pytest.approx([0] * 4, abs=1e-7)


@pytest.mark.history
def test_a_call_less_a_put_is_the_forward_and_vega_is_for_the_fx_vol():
    trades = CALL, CALL | {"id": "P", "option": "put", "side": "sell"}, FORWARD
    desk = EXAMPLE.desk(*trades)
    assert pvs(desk)["O1"] + pvs(desk)["P"] == pytest.approx(pvs(desk)["F"], abs=1e-7)
    assert len({round(row["par_fx_rate"], 12) for row in desk.trades().values()}) == 1
    desk, bumped = EXAMPLE.desk(), EXAMPLE.desk(config=EXAMPLE.config.replace("0.08", "0.0800001"))
    assert desk.books["B"]["vega"][PAIR] == pytest.approx(1000 * (bumped.pv("B") - desk.pv("B")), rel=1e-4)


def test_an_option_has_its_intrinsic_value_at_expiry_and_then_waits_to_be_settled():
    dates = {"start": "2026-01-15", "expiry": "2026-06-15", "end": "2033-01-15", "exchange_rate": 0.8}
    desk = EXAMPLE.desk(CALL | dates, FORWARD | dates)
    assert pvs(desk)["O1"] == pytest.approx(pvs(desk)["F"], abs=1e-7)
    desk.roll("2026-06-16").cycle()
    assert (pvs(desk)["O1"], codes(desk.books["B"])) == (0, ["expired_option"])
    for exercised, share in ((True, 1), (False, 0)):
        desk.book(CALL | dates | {"book": "B", "exercised": exercised}).cycle()
        assert (pvs(desk)["O1"], desk.books["B"]["status"]) == (pytest.approx(share * pvs(desk)["F"]), "ok")


def test_a_relative_swap_pays_by_its_fixings():
    swap = TRADES["R2"] | {"start": "2025-06-16", "end": "2026-06-16", "side": "pay", "rate": 0.01}
    desk = EXAMPLE.desk(
        swap, swap | {"id": "Z", "type": "zc_relative_inflation_swap", "base_exchange_rate": 0.9}
    )
    desk.fix({HICP: {"2025-03-01": 127.0}, CPI: {"2025-03-01": 319.0, "2025-04-01": 321.0}})
    desk.fix({FIXING: {"2026-06-12": 1.15}}).cycle()
    assert desk.trades()["R2"]["error"] == f"the {FIXING} fixing of 2025-06-12 is missing"
    desk.fix({"FX-ECB-USD-EUR": {"2025-06-12": 0.9}}).cycle()
    desk.roll("2026-06-16").cycle(1)
    levels = EXAMPLE.fixings
    now = (levels[CPI]["2026-03-01"] + levels[CPI]["2026-04-01"]) / 2 / levels[HICP]["2026-03-01"] / 1.15
    assert desk.books["B"]["pnl"]["EUR"]["cash"] == pytest.approx(2e7 * (now / (0.9 * 320 / 127) - 1.01))
    assert (desk.books["B"]["status"], desk.pv("B")) == ("ok", 0)


@pytest.mark.history
@pytest.mark.parametrize(
    ("part", "status", "cause"),
    [
        (SPOT, "partial", f"there is no quote {SPOT}"),
        (CPI, "partial", f"{CPI}: there is no usable quote"),
        ("SOFR", "partial", "USD"),
        ("ESTER", "partial", "EUR"),
        ("FXFWD CC_", "degraded", "its basis is taken as zero"),
    ],
)
def test_a_lost_market_marks_the_book_and_the_rates_until_it_is_back(part, status, cause):
    desk = EXAMPLE.desk()
    good = desk.pv("B")
    lost = {key: value for key, value in EXAMPLE.quotes.items() if any(each in key for each in part.split())}
    desk.tick(dict.fromkeys(lost)).cycle()
    assert (desk.books["B"]["status"], desk.parameters[PAIR]["status"]) == (status, "degraded")
    assert cause in details(desk.books["B"])
    assert "internal" not in details(desk.books["B"]) + details(desk.parameters[PAIR])
    desk.tick(lost).cycle()
    assert (desk.books["B"]["status"], desk.pv("B")) == ("ok", pytest.approx(good, abs=1e-4))
    assert desk.parameters[PAIR]["status"] == "ok"


@pytest.mark.history
def test_exchanges_need_no_model_and_the_others_say_what_they_lack():
    desk = EXAMPLE.desk(
        *TRADES.values(), TRADES["X1"] | {"id": "X2", "start": "1Y"}, config="[fx]\n[inflation]"
    )
    errors, full = {trade: row["error"] for trade, row in desk.trades().items()}, pvs(EXAMPLE.desk())
    assert (pvs(desk)["F1"], pvs(desk)["X1"]) == pytest.approx((full["F1"], full["X1"]))
    assert all(f"under [real_exchange.{PAIR}]" in errors[name] for name in ("O1", "R1", "R2"))
    assert "give base_index and foreign_base_index" in errors["X2"]
    assert "add [fx]" in details(EXAMPLE.desk(TRADES["X1"], config="[inflation]").books["B"])


def test_trades_that_make_no_sense_are_refused():
    mistakes = {
        "both in EUR": CALL | {"foreign_index": "FRCPI"},
        "is after the bonds' end": CALL | {"expiry": "8Y"},
        "exchange_rate": CALL | {"exchange_rate": 0},
        "write it like FX-ECB-EUR-USD": TRADES["R1"] | {"fx_index": "FX-ECB-EUR-GBP"},
    }
    for cause, reject in zip(mistakes, EXAMPLE.desk(*mistakes.values()).rejects, strict=True):
        assert cause in reject["detail"]


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (EXAMPLE.config.replace("[fx]", ""), r"needs \[fx\]"),
        (EXAMPLE.config.replace("[0.2, 0.2, -0.1]", "[0.9, -0.9, 0]"), "cannot all hold"),
        (EXAMPLE.config.replace(PAIR, f"{HICP}-UKRPI"), r"under \[inflation.UKRPI.model\]"),
        (EXAMPLE.config.replace(PAIR, f"{HICP}-USCP"), "Did you mean USCPI"),
        (EXAMPLE.config.replace(PAIR, HICP), "not a domestic and a foreign index"),
        (EXAMPLE.config + f"[real_exchange.{CPI}-{HICP}]\nfx_vol = 0.1", "in only one"),
    ],
)
def test_a_mistake_in_the_config_stops_the_start(config, cause):
    with pytest.raises(InputError, match=cause):
        Desk(config)
