import json

import pytest

from tests.support.commands import json_lines, messages, run
from tests.support.credit import cds, spreads
from tests.support.desk import MORNING, Desk, codes
from tests.support.markets import ESTER, SIX, THREE, TODAY, quotes, swap
from tests.support.options import cap, vols
from tests.support.reference import data_file, data_rows

MARKET = quotes(ESTER, SIX, THREE)
FIVE, TEN, TWENTY = (f"IR_SWAP/RATE/EUR/2D/6M/{years}Y" for years in (5, 10, 20))


@pytest.fixture
def desk():
    desk = Desk().tick(MARKET).book(swap(), swap("O", book="overnight", index=ESTER))
    desk.cycle()
    return desk


def par(desk):
    return desk.trades()["S1"]["par"]


def jumped(keys, by):
    return {key: MARKET[key] + (-100 * by if "FUTURE" in key else by) for key in keys}


def test_a_lone_spike_is_held_marks_what_reads_it_and_goes_with_the_next_good_tick(desk):
    desk.tick({TEN: 0.08}).cycle(1)
    assert par(desk) == pytest.approx(MARKET[TEN], abs=1e-12)
    assert (codes(desk.books["rates"]), codes(desk.books["overnight"])) == (["held_tick"], [])
    assert f"{TEN} from {MARKET[TEN]:.10g} to 0.08" in desk.books["rates"]["reasons"][0]["detail"]
    desk.tick({TEN: MARKET[TEN]}).cycle(1)
    assert (desk.books["rates"]["status"], desk.engine.stats.ticks["held"], desk.rejects) == ("ok", 1, [])


@pytest.mark.parametrize(("second", "taken"), [(0.045, True), (0.046, True), (0.45, False), (0.005, False)])
def test_only_a_like_second_tick_confirms_it(desk, second, taken):
    desk.tick({TEN: 0.045}).tick({TEN: second}).cycle(1)
    assert par(desk) == pytest.approx(second if taken else MARKET[TEN], abs=1e-12)
    assert codes(desk.books["rates"]) == ["inconsistent_quotes" if taken else "held_tick"]


@pytest.mark.parametrize("by", [0.015, -0.02])
@pytest.mark.parametrize("curves", [(SIX,), (THREE,), (ESTER, SIX, THREE)])
@pytest.mark.parametrize("order", ["one move", "rising", "falling"])
def test_a_true_jump_goes_through(desk, by, curves, order):
    moved = jumped([key for key in quotes(*curves) if "BASIS" not in key], by)
    ticks = [{key: value} for key, value in moved.items()]
    for move in {"one move": [moved], "rising": ticks, "falling": ticks[::-1]}[order]:
        desk.tick(move)
    desk.cycle(1)
    assert desk.engine.market.quotes.values == MARKET | moved
    assert desk.books["rates"]["status"] == "ok"


def test_a_jump_that_the_market_has_made_confirms_no_later_spike(desk):
    moved = jumped(quotes(SIX), 0.015)
    desk.tick(moved).tick({TEN: moved[TEN] + 0.02}).cycle(1)
    assert par(desk) == pytest.approx(moved[TEN], abs=1e-12)


def test_spikes_that_lie_apart_or_point_apart_do_not_confirm_each_other(desk):
    desk.tick({FIVE: 0.08, TWENTY: 0.08}).tick({"IR_SWAP/RATE/EUR/2D/6M/25Y": -0.03}).cycle(1)
    assert desk.engine.market.quotes.values == MARKET


def test_a_move_of_the_setting_is_no_spike_and_the_hold_can_be_set_or_switched_off():
    for config, by, held in (("", 0.01, False), ("rate = 0.002", 0.003, True), ("hold = false", 0.03, False)):
        desk = Desk(f"[spikes]\n{config}").tick(MARKET).tick(jumped([TEN], by))
        assert (desk.engine.market.quotes.values[TEN] == MARKET[TEN]) == held


def test_a_held_tick_outdates_older_ones_and_a_withdrawal_ends_it(desk):
    desk.send("quotes", None, {"key": TEN, "value": 0.08, "time": MORNING + 2000})
    desk.send("quotes", None, {"key": TEN, "value": 0.08, "time": MORNING + 1000}).cycle(3)
    assert (codes(desk.books["rates"]), desk.engine.stats.ticks["outdated"]) == (["held_tick"], 1)
    desk.tick({TEN: None}).cycle()
    assert desk.books["rates"]["status"] == "ok"


def test_vols_and_spreads_are_held_alone_and_not_together():
    market = MARKET | vols() | spreads()
    desk = Desk().tick(market).book(cap(), cds())
    desk.tick(
        {"CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.025": 0.05, "CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/5Y": 0.11}
    ).cycle()
    assert codes(desk.books["vol"]) == codes(desk.books["credit"]) == ["held_tick"]
    crisis = {key: 2.5 * value for key, value in vols().items()} | spreads(scale=6)
    desk.tick(crisis).cycle()
    assert desk.engine.market.quotes.values == market | crisis


def test_of_nine_years_of_usd_closes_only_the_real_bad_tick_is_held(tmp_path):
    rows = data_rows("ts_isda_swap_curves/usd.csv")
    keys = {
        tenor: f"MM/RATE/USD/2D/{tenor}"
        if tenor[-1] == "M" or tenor == "1Y"
        else f"IR_SWAP/RATE/USD/2D/3M/{tenor}"
        for tenor in list(rows[0])[1:]
    }
    desk, held = Desk(), []
    for row in rows:
        desk.tick({key: float(row[tenor]) if row[tenor] else None for tenor, key in keys.items()})
        held += [(row["trade_date"], key) for key in desk.engine.market.quotes.held]
    assert held == [("2007-11-30", keys["20Y"])]

    lines = data_file("ts_isda_swap_curves/usd.csv").read_text().splitlines()
    ticks, config = tmp_path / "days.csv", tmp_path / "config.toml"
    ticks.write_text(
        "\n".join([lines[0], *(each for each in lines if "2007-11-29" <= each[:10] <= "2007-12-03")])
    )
    config.write_text(
        "[tickers]\n" + "".join(f"{tenor} = {json.dumps(key)}\n" for tenor, key in keys.items())
    )
    published = messages(run("replay", "--ticks", ticks, "--by-date", "--config", config, "--json"))
    curves = [each for each in published if each["name"] == "USD-LIBOR-3M"]
    assert [codes(each) for each in curves] == [[], ["held_tick"], []]
    assert max(curves[1]["fit"]["quotes"]) < 0.055


def test_of_seven_years_of_cds_closes_only_two_ticks_are_held():
    desk, held = Desk(), []
    for years in ("2006_2008", "2009_2012"):
        for row in data_rows(f"ts_cds_us_names/spreads_5y_{years}.csv"):
            day = row.pop("date")
            desk.tick(
                {
                    f"CDS/CREDIT_SPREAD/{name}/SNRFOR/USD/5Y": float(each) / 1e4
                    for name, each in row.items()
                    if each
                }
            )
            held += [(day, key.split("/")[2]) for key in desk.engine.market.quotes.held]
    # The first is 139 bp between two days of 35. The second is true, and follows eight months of silence.
    assert held == [("2007-10-11", "CARW1U5"), ("2008-06-18", "CDRI1U5")]


def test_a_record_stamped_far_ahead_blocks_no_key_when_it_is_read_again_later(desk):
    for stamp, value in ((MORNING + 10**11, 0.03), (MORNING + 1000, 0.0301)):
        tick = json.dumps({"key": TEN, "value": value}).encode()
        desk.engine.intake.accept(desk.sent[1]._replace(value=tick, timestamp=stamp), MORNING + 60_000)
    desk.cycle(60)
    assert par(desk) == pytest.approx(0.0301, abs=1e-12)


def test_a_time_far_ahead_blocks_no_key_in_a_replay(tmp_path):
    market = json_lines(
        tmp_path / "quotes.jsonl", ({"key": key, "value": each} for key, each in quotes(SIX).items())
    )
    ticks = [
        {"key": TEN, "value": 0.03, "time": "2099-01-01T00:00:00Z"},
        {"key": TEN, "value": 0.0301, "time": "2026-06-15T10:00:00Z"},
    ]
    replayed = run(
        "replay",
        "--quotes",
        market,
        "--date",
        TODAY,
        "--ticks",
        json_lines(tmp_path / "t.jsonl", ticks),
        "--json",
    )
    assert 0.0301 in messages(replayed)[-1]["fit"]["quotes"]
