"""Inflation books through the engine: their risk, and what becomes of them when the market is amiss."""

from datetime import date

import numpy as np
import pytest

from core.errors import InputError
from core.inflation import sheet
from streamer.config import parse_config
from tests.support.commands import example_files, messages, run
from tests.support.desk import codes
from tests.support.inflation import (
    HICP,
    Example,
    assert_ladder_is_bump_and_revalue,
    book_hedges,
    details,
    swap_key,
)
from tests.support.reference import ROOT

EXAMPLE = Example("inflation")
TRADES, MODEL, TEN = EXAMPLE.trades, f"{HICP}-three-factor", swap_key(HICP, "10Y")
INDEX = f"[inflation.{HICP}]\n"


@pytest.mark.parametrize(
    "settings",
    ["", pytest.param('interpolation = "log_linear"\ninterpolated = true\n', marks=pytest.mark.history)],
)
def test_the_ladder_is_that_of_bump_and_revalue(settings):
    forward = TRADES["B2"] | {"id": "B3", "start": "2027-02-11", "fee": 1e6, "fee_date": "2027-02-11"}
    desk = EXAMPLE.desk(
        *TRADES.values(), forward, config=INDEX + settings + EXAMPLE.config, left_out=["parameters"]
    )
    assert desk.books["B"]["status"] == "ok"
    assert desk.pv("B") == pytest.approx(sum(row["pv"] for row in desk.trades().values()), abs=1e-6)
    assert_ladder_is_bump_and_revalue(desk, EXAMPLE.quotes)


def test_the_hedges_cost_nothing_and_flatten_the_ladder():
    desk = EXAMPLE.desk()
    book_hedges(desk)
    assert [row["pv"] for key, row in desk.trades().items() if "ZC_" in key] == pytest.approx(
        [0] * 9, abs=1e-5
    )
    left = [risk for key, risk in desk.hedges["B"]["ladder"]["EUR"].items() if "SEASON" not in key]
    assert np.abs(left).max() < 1e-6


def test_log_linear_levels_grow_evenly_between_pillars():
    plain = {key: value for key, value in EXAMPLE.quotes.items() if "SEASON" not in key}
    values = EXAMPLE.desk(config=INDEX + 'interpolation = "log_linear"', quotes=plain).parameters[HICP][
        "values"
    ]
    levels = dict(zip(values["months"], values["levels"], strict=True))
    assert levels["2041-03-01"] == pytest.approx(
        levels["2026-03-01"] * (1 + plain[swap_key(HICP, "15Y")]) ** 15
    )
    assert levels["2042-03-01"] ** 5 == pytest.approx(
        levels["2041-03-01"] ** 4 * levels["2046-03-01"], rel=1e-12
    )


def test_vega_is_the_change_for_a_basis_point_in_the_three_vols():
    desk, config = EXAMPLE.desk(), EXAMPLE.config
    for vol in ("0.008", "0.007", "0.011"):
        config = config.replace(f"vol = {vol}", f"vol = {vol}0001")
    change = 1000 * (EXAMPLE.desk(config=config).pv("B") - desk.pv("B"))
    assert desk.books["B"]["vega"][MODEL] == pytest.approx(change, rel=1e-4)


@pytest.mark.history
def test_a_large_book_is_summed_and_a_tick_reads_none_of_its_trades(monkeypatch):
    copies = [each | {"id": f"{name}-{copy}"} for name, each in TRADES.items() for copy in range(170)]
    desk, small = EXAMPLE.desk(*copies, left_out=["prices"]), EXAMPLE.desk()
    monkeypatch.delattr(sheet.Sheet, "add")
    monkeypatch.delattr("core.inflation.block.Block.value")
    monkeypatch.delattr("core.inflation.block.Part.trade_values")
    desk.tick({TEN: 0.023}).cycle()
    monkeypatch.undo()
    small.tick({TEN: 0.023}).cycle()
    assert desk.pv("B") == pytest.approx(170 * small.pv("B"), rel=1e-12)
    ladder = {key: 170 * risk for key, risk in small.hedges["B"]["ladder"]["EUR"].items()}
    assert desk.hedges["B"]["ladder"]["EUR"] == pytest.approx(ladder, rel=1e-9, abs=1e-6)
    desk.cancel("B2-3").cycle()
    assert desk.pv("B") == pytest.approx(170 * small.pv("B") - small.trades()["B2"]["pv"], rel=1e-12)


def test_a_books_nominal_hedge_is_the_models_ratios_times_its_face():
    bond = TRADES["B1"] | {"coupon": 0.0, "z_spread": 0.0, "start": "2026-06-15", "end": "2033-06-15"}
    bond |= {"interpolated": False, "base_index": None}
    desk = EXAMPLE.desk(bond, config=EXAMPLE.config + 'linked_bonds = ["7Y"]')
    values, (hedge,) = desk.parameters[MODEL]["values"], desk.hedges["B"]["nominal_hedges"]
    assert values["hedgeable"]
    assert values["unhedged_vol"] == [0]
    assert 2e7 * values["prices"][0] == pytest.approx(desk.pv("B"), rel=1e-12)
    sold = [each["notional"] * (1 if each["side"] == "sell" else -1) for each in hedge["hedges"]]
    assert sold == pytest.approx(2e7 * np.array(values["hedge_ratios"][0]), rel=1e-9)
    assert hedge["hedges"][0]["key"] == "DISCOUNT/RATE/EUR/EUR-ESTER/2036-06-15"
    assert (hedge["hedged_deviation"], hedge["deviation"] > 1e5) == (0, True)
    discount = desk.engine.ledger.markets["EUR"].curves["EUR-ESTER"].discount
    held = values["hedge_ratios"][0] @ discount(map(date.fromisoformat, values["hedge_bonds"]))
    assert held + values["cash"][0] == pytest.approx(values["prices"][0])


def test_short_rates_that_revert_apart_leave_a_linked_bond_unhedgeable():
    desk = EXAMPLE.desk(config=EXAMPLE.config.split("#")[0])
    values, (hedge,) = desk.parameters[MODEL]["values"], desk.hedges["B"]["nominal_hedges"]
    assert (values["hedgeable"], values["span"]) == (False, 1)
    assert min(values["unhedged_vol"]) > 0.01
    assert 0 < hedge["hedged_deviation"] < hedge["deviation"]


def test_a_bad_tick_is_refused_and_a_withdrawn_quote_leaves_the_curve():
    desk = EXAMPLE.desk()
    good = desk.pv("B")
    desk.tick({TEN: 2.1, f"SEASONALITY/RATE/MULT/{HICP}/JAN": 0.003, swap_key(HICP, "2W"): 0.02}).cycle()
    assert [each["reason"] for each in desk.rejects] == 2 * ["implausible_value"] + ["invalid_key"]
    assert desk.pv("B") == good
    desk.tick({TEN: None}).cycle()
    cold = EXAMPLE.desk(quotes={key: value for key, value in EXAMPLE.quotes.items() if key != TEN})
    assert desk.pv("B") == cold.pv("B") != good
    assert TEN not in desk.hedges["B"]["ladder"]["EUR"]


@pytest.mark.history
@pytest.mark.parametrize(
    ("part", "status", "cause"),
    [
        ("ZC_", "partial", f"there is no usable quote like {TEN}"),
        ("ESTER", "partial", "EUR has no overnight curve"),
        ("JAN", "degraded", "has no seasonal factor for JAN, so it uses none"),
    ],
)
def test_a_lost_market_marks_the_book_until_it_is_back(part, status, cause):
    desk, lost = EXAMPLE.desk(), {key: value for key, value in EXAMPLE.quotes.items() if part in key}
    good = desk.pv("B")
    desk.tick(dict.fromkeys(lost)).cycle()
    assert desk.books["B"]["status"] == status
    assert cause in details(desk.books["B"])
    desk.tick(lost).cycle()
    assert (desk.books["B"]["status"], desk.pv("B")) == ("ok", pytest.approx(good, abs=1e-5))


def test_a_missing_fixing_stops_only_what_reads_it():
    desk = EXAMPLE.desk()
    desk.fix({HICP: {"2025-06-01": None}}).cycle()
    errors = {trade: row["error"] for trade, row in desk.trades().items() if row["error"]}
    assert errors == {"Z2": f"the {HICP} fixing of 2025-06 is missing"}
    desk.fix({"euhicpxt": {"2025-06-30": 128.0}, HICP: {"2026-03-01": None}}).cycle()
    assert "the fixing of 2026-03, which its swaps start from, is missing" in details(desk.books["B"])
    desk.fix({HICP: {"2026-03-01": 130.4, "2026-05-01": 0.02}}).cycle()
    assert desk.books["B"]["status"] == "ok"
    assert "ranges.index_level" in desk.rejects[0]["detail"]


def test_a_new_fixing_moves_only_the_front_and_an_overdue_one_is_marked():
    desk = EXAMPLE.desk(TRADES["Z1"])
    before = np.array(desk.parameters[HICP]["values"]["levels"])
    desk.fix({HICP: {"2026-05-01": None, "2026-06-01": 200.0}}).cycle()  # June is not over
    curve = desk.parameters[HICP]
    assert (curve["status"], curve["values"]["last_fixing"]) == ("ok", "2026-04-01")
    assert np.flatnonzero(np.abs(before - curve["values"]["levels"]) > 1e-9).tolist() == list(range(2, 12))
    desk.fix({HICP: {"2026-04-01": None}}).cycle()
    assert codes(desk.books["B"]) == ["estimated_fixing"]


def test_a_date_roll_pays_the_coupon_and_agrees_with_a_cold_start():
    bond = TRADES["B1"] | {"start": "2023-06-16", "end": "2034-06-16"}
    desk = EXAMPLE.desk(bond, TRADES["Y2"])
    desk.roll("2026-06-16").cycle(1)
    levels = EXAMPLE.fixings[HICP]
    coupon = 2e7 * 0.006 * (levels["2026-03-01"] + levels["2026-04-01"]) / 2 / bond["base_index"]
    assert desk.books["B"]["pnl"]["EUR"]["cash"] == pytest.approx(coupon)
    assert desk.pv("B") == pytest.approx(
        EXAMPLE.desk(bond, TRADES["Y2"], date="2026-06-16").pv("B"), abs=1e-5
    )
    before = desk.pv("B")
    desk.tick({TEN: EXAMPLE.quotes[TEN] + 1e-4}).cycle(1)
    assert desk.books["B"]["pnl"]["EUR"]["inflation"] == pytest.approx(desk.pv("B") - before, rel=1e-3)


def test_a_matured_trade_is_worth_nothing_and_needs_no_fixing():
    old = [TRADES[name] | {"start": "2010-01-04", "end": "2015-01-04"} for name in ("Z1", "Y2", "B2")]
    desk = EXAMPLE.desk(*old)
    assert (desk.books["B"]["status"], desk.pv("B")) == ("ok", 0)
    assert [(row["pv"], row["par"]) for row in desk.trades().values()] == [(0, None)] * 3


def test_old_swaps_and_far_flows_are_marked_but_old_seasonal_factors_are_not():
    desk = EXAMPLE.desk(TRADES["Z1"] | {"end": "32Y"}, config=INDEX + "[stale_after]\nrates = 1e6")
    assert f"{HICP} is quoted to 2056-03, but read to 2058-03" in details(desk.books["B"])
    desk.cycle(20_000)
    assert "stale_quote" in codes(desk.books["B"])
    desk.tick({key: value for key, value in EXAMPLE.quotes.items() if "ZC_" in key}).cycle()
    assert codes(desk.books["B"]) == ["extrapolated"]


@pytest.mark.parametrize(
    ("config", "unpriced", "cause"),
    [("", 6, "add [inflation] to the config"), (INDEX, 2, f"under [inflation.{HICP}.model]")],
)
def test_trades_say_what_the_config_lacks(config, unpriced, cause):
    book = EXAMPLE.desk(config=config).books["B"]
    assert book["unpriced"] == unpriced
    assert cause in details(book)


def test_trades_that_make_no_sense_are_refused():
    mistakes = {
        "Did you mean EUHICPXT?": {"index": "EUHICPX"},
        "but EUHICPXT is in EUR": {"currency": "USD"},
        "in different currencies": {"discount_curve": "USD-SOFR"},
        "give months or years": {"lag": "2W"},
        "the limit is 12M": {"lag": "2Y"},
        "the only model of a price index": {"model": "g2pp"},
        "must be a later business day": {"end": "2026-06-16"},
        "needs a trade_date": {"trade_date": None},
    }
    desk = EXAMPLE.desk(*(TRADES["Z1"] | each for each in mistakes.values()))
    for cause, reject in zip(mistakes, desk.rejects, strict=True):
        assert cause in reject["detail"]


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ("[inflation.ZACPI]\nlag = '4M'", "inflation.ZACPI: .*currency"),
        ("[inflation.'EU HICP']", "is not the name of a price index"),
        (INDEX + "seasonality = [1.0]", "seasonality"),
        (INDEX + "calendar = 'TARGETT'", "Did you mean TARGET"),
        (EXAMPLE.config + "hedge_bonds = ['1Y', '12M', '5Y']", "three different maturities"),
        (EXAMPLE.config.replace("0.008", "0.8"), "nominal_vol"),
    ],
)
def test_a_mistake_in_the_config_is_named(config, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(config)


@pytest.mark.history
@pytest.mark.parametrize("folder", ["inflation", "real-exchange"])
def test_the_example_prices_with_no_warning(folder):
    result = run("price", *example_files(ROOT / "examples" / folder), "--json")
    assert (result.exit_code, result.stderr) == (0, "")
    assert {each["status"] for each in messages(result)} == {"ok"}
