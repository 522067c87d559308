import pytest

from core import InputError
from tests.support.desk import Desk, codes
from tests.support.fitted import MARKET, bond, book_hedges, bumped_ladder, desk_of
from tests.support.markets import ESTER, SIX, THREE, quotes, swap
from tests.support.pnl import parts

TEN, SWAP = "BOND/PRICE/GOVT-2036-02", "IR_SWAP/RATE/EUR/2D/6M/10Y"
OFF_THE_RUN = bond(currency="EUR", coupon=0.0275, maturity="2043-07-04", model="fit")
LONG = pytest.mark.history


def on_bonds(method="nelson_siegel", more=""):
    return f'[fitted_curves.EUR-fit]\nmethod = "{method}"\nbonds = ["GOVT-*"]\n{more}'


def on_swaps(method="nelson_siegel", index=SIX, more=""):
    return f'[fitted_curves.EUR-fit]\nmethod = "{method}"\nindex = "{index}"\n{more}'


@pytest.mark.parametrize(
    "method",
    ["nelson_siegel", *(pytest.param(each, marks=LONG) for each in ("svensson", "b_spline", "lorimier"))],
)
def test_a_bond_on_a_fit_has_the_ladder_of_a_refit_and_hedges_that_flatten_it(method):
    desk = desk_of(OFF_THE_RUN, bond("B2", bond="GOVT-2036-02"), config=on_bonds(method))
    ladder, keys = desk.hedges["rates"]["ladder"]["EUR"], [TEN, "BOND/PRICE/GOVT-2046-08"]
    assert desk.books["rates"]["status"] == "ok"
    assert {key: ladder[key] for key in keys} == pytest.approx(bumped_ladder(desk, keys), rel=1e-5)
    assert max(map(abs, book_hedges(desk).values()), default=0) < 1e-6


@pytest.mark.parametrize(
    ("method", "index"),
    [
        ("lorimier", SIX),
        pytest.param("svensson", SIX, marks=LONG),
        pytest.param("b_spline", ESTER, marks=LONG),
    ],
)
def test_swaps_on_a_fit_have_risk_to_its_quotes_and_to_those_of_its_discount_curve(method, index):
    fra = swap("F1", type="fra", start="2027-01-12", end=None, model="EUR-fit")
    trades = swap(end="2039-02-01", model="fit"), fra, OFF_THE_RUN | {"z_spread": 0.005}
    desk = desk_of(*trades, config=on_swaps(method, index))
    ladder = desk.hedges["rates"]["ladder"]["EUR"]
    keys = ["IR_SWAP/RATE/EUR/2D/6M/12Y", "FRA/RATE/EUR/6M/6M", "IR_SWAP/RATE/EUR/ESTER/2D/1D/12Y"]
    assert {key: ladder[key] for key in keys} == pytest.approx(bumped_ladder(desk, keys), rel=1e-5, abs=1e-4)
    assert max(map(abs, book_hedges(desk).values())) < 1e-5


def test_a_fit_values_its_own_quotes_as_it_publishes_them():
    ten = swap(start="2D", end="10Y", trade_date="2026-06-15", model="fit")
    config = on_swaps() + on_bonds().replace("EUR-fit", "EUR-govt")
    desk = desk_of(ten, bond(bond="GOVT-2036-02", model="govt"), config=config)
    for name, key, found in (
        ("fit", SWAP, desk.trades()["S1"]["par"]),
        ("govt", TEN, desk.trades()["B1"]["clean_price"]),
    ):
        message = desk.parameters[f"fitted/EUR-{name}"]
        assert found == pytest.approx(
            message["values"]["implied"][message["fit"]["keys"].index(key)], abs=1e-12
        )
        assert 1e-7 < abs(found / MARKET[key] - 1) < 1e-2


@LONG
def test_a_spline_that_meets_every_quote_is_the_live_cubic_curve():
    cubic = f'[curves.{THREE}]\ninterpolation = "cubic_log_discount"\n'
    trade = swap(index=THREE, start="2027-03-03", end="2043-03-03")
    config = cubic + on_swaps("lorimier", THREE, "alpha = 1e9")
    desk = desk_of(
        trade, trade | {"id": "S2", "model": "fit"}, config=config, market=quotes(ESTER, SIX, THREE)
    )
    assert desk.trades()["S2"]["par"] == pytest.approx(desk.trades()["S1"]["par"], abs=1e-9)


def test_a_fit_may_take_quotes_that_the_live_curve_leaves_out():
    short, listed = (
        "IR_SWAP/RATE/EUR/2D/6M/2Y",
        'quotes = ["IR_SWAP/*", "MM/RATE/EUR/2D/6M"]\nexclude = ["*/50Y"]',
    )
    desk = desk_of(
        swap(end="2028-09-01", model="fit"), config=on_swaps(more=listed), market=MARKET | {short: 0.0255}
    )
    message, ladder = desk.parameters["fitted/EUR-fit"], desk.hedges["rates"]["ladder"]["EUR"]
    assert message["fit"]["keys"][:2] == ["MM/RATE/EUR/2D/6M", short]
    assert message["unused"] == [{"key": "IR_SWAP/RATE/EUR/2D/6M/50Y", "reason": "the config excludes it"}]
    assert desk.books["rates"]["dv01"]["EUR"] == pytest.approx(sum(ladder.values()))
    before = desk.pv()
    desk.tick({short: 0.025501}).cycle()
    assert 100 * (desk.pv() - before) == pytest.approx(ladder[short], rel=1e-3)


@LONG
def test_a_stream_ends_where_a_cold_start_does_and_its_moves_are_explained():
    desk, moved = desk_of(OFF_THE_RUN, config=on_bonds("svensson")), {TEN: MARKET[TEN] + 0.02}
    desk.tick(moved).cycle()
    assert parts(desk, "rates")["rates"] == pytest.approx(
        desk.books["rates"]["pnl"]["EUR"]["total"], rel=1e-3
    )
    desk.roll("2026-11-16").cycle()
    cold = desk_of(OFF_THE_RUN, config=on_bonds("svensson"), market=MARKET | moved, day="2026-11-16")
    assert desk.pv() == cold.pv()
    assert desk.parameters["fitted/EUR-fit"]["unused"][0]["reason"] == "it matures within 1M"


def test_a_wrong_price_a_lost_quote_and_a_far_flow_each_mark_the_book():
    desk = desk_of(OFF_THE_RUN, config=on_bonds())
    good = desk.pv()
    desk.tick({TEN: MARKET[TEN] + 5}).cycle()
    assert f"misses {TEN} by more than its tolerance of 25 bp" in desk.books["rates"]["reasons"][0]["detail"]
    desk.tick(MARKET).cycle()
    desk.tick(dict.fromkeys([key for key in MARKET if "GOVT" in key][3:])).cycle()
    assert "needs quotes of 4 maturities, and has 3; its last" in desk.books["rates"]["reasons"][0]["detail"]
    assert desk.pv() == good
    desk.roll("2026-06-16").cycle()
    assert "needs quotes of 4 maturities" in desk.trades()["B1"]["error"]
    desk.tick(MARKET).book(OFF_THE_RUN | {"maturity": "2060-01-01"}).cycle()
    assert codes(desk.books["rates"]) == ["extrapolated"]


def test_a_swap_says_which_curve_it_lacks():
    desk = desk_of(swap(model="fit"), swap("S2", index=ESTER, model="fit"), config=on_swaps(), market={})
    assert desk.trades()["S1"]["error"] == "fitted/EUR-fit: it has no quotes that can be used"
    desk.tick(MARKET).cycle()
    assert [row["error"] for row in desk.trades().values()] == [
        None,
        f"EUR-fit is a curve of {SIX}, which the trade does not read",
    ]
    desk.tick({key: None for key in MARKET if "ESTER" in key}).cycle()
    assert "discount_fallback" in codes(desk.books["rates"])


def test_only_bonds_may_name_a_curve_of_bonds_and_no_option_may_name_any():
    desk, cap = (
        desk_of(config=on_bonds(), market={}),
        swap("C1", type="cap", side="buy", strike=0.03, model="fit"),
    )
    desk.book(swap(model="fit"), {name: value for name, value in cap.items() if name != "rate"}).cycle()
    assert "values only bonds" in desk.rejects[0]["detail"]
    assert "values no options" in desk.rejects[1]["detail"]


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (on_bonds(), r"no EUR bond matches 'GOVT-\*'"),
        (on_bonds(more='index = "EUR-ESTER"'), "either the bonds"),
        (on_bonds().replace("EUR-fit", "bunds"), "by its currency"),
        (on_swaps(index="USD-SOFR"), "not in EUR"),
        (on_swaps(more="alpha = 1.0"), "alpha is a setting of lorimier"),
        (on_swaps("svensson", more="decays = [2.0, 2.0]"), "two different decays"),
        (on_swaps("b_spline", more="knots = [1, 2, 5, 10]"), "at least 8 knots"),
        (on_swaps("b_spline", more="anchored = false"), "needs bonds"),
        (on_swaps("lorimier", more="knots = [2, 1]"), "after the one before"),
        (on_swaps("svenson"), "Did you mean svensson"),
        ('[bonds.A]\ncurrency = "EUR"\ncoupon = 2.5\nmaturity = 2030-01-01', "bonds.A.coupon"),
    ],
)
def test_a_config_that_makes_no_sense_is_refused_at_start_up(config, cause):
    with pytest.raises(InputError, match=cause):
        Desk(config)
