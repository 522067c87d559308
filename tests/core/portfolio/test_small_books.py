"""Many small books share one product. Each must come out as it does alone."""

import random

import pytest

from core import CurveSettings, build_curves, value_books
from tests.support.desk import Desk
from tests.support.markets import ESTER, SIX, TODAY, fixings, quotes, random_swap, typed

PAST, MARKET = fixings(ESTER, SIX), quotes(ESTER, SIX)
DRAW = random.Random(5)
SWAPS = [random_swap(DRAW, f"S{at}", (SIX, SIX, ESTER)) | {"book": f"B{at // 2}"} for at in range(80)]
LARGEST = 2 * max(each["notional"] for each in SWAPS)  # of a book's gross notional


@pytest.mark.parametrize("interpolation", ["log_linear", "forward"])
def test_each_of_many_books_is_valued_as_it_is_alone(interpolation):
    settings = {SIX: CurveSettings(interpolation=interpolation)}
    curves = build_curves(TODAY, "EUR", MARKET, fixings=PAST, settings=settings)
    together = value_books(curves, map(typed, SWAPS))
    assert len(together) == 40
    for name, found in together.items():
        alone = value_books(curves, (typed(each) for each in SWAPS if each["book"] == name))[name]
        assert found.pv == pytest.approx(alone.pv, abs=1e-13 * LARGEST)
        assert found.ladder == pytest.approx(alone.ladder, abs=1e-15 * LARGEST)


def test_many_books_follow_ticks_and_changed_trades():
    desk, held = Desk().fix(PAST).tick(MARKET).book(*SWAPS), {each["id"]: each for each in SWAPS}
    desk.cycle(1)
    key, market = "IR_SWAP/RATE/EUR/ESTER/2D/1D/5Y", dict(MARKET)
    far = SWAPS[0] | {"id": "far", "index": SIX, "start": "2026-07-03", "end": "2050-07-03"}
    for trade in (far, SWAPS[7] | {"book": "B20"}, SWAPS[9] | {"book": "new"}):
        held[trade["id"]], market[key] = trade, market[key] + 1e-4
        desk.book(trade).cycle(1)
        desk.tick({key: market[key]}).cycle(1)
    cold = Desk().fix(PAST).tick(market).book(*held.values())
    cold.cycle(1)
    found, expected = (each.engine.ledger.reports for each in (desk, cold))
    assert found.keys() == expected.keys()
    for name, report in expected.items():
        assert found[name].pv == pytest.approx(report.pv, abs=1e-4)
        assert found[name].ladder["EUR"] == pytest.approx(report.ladder["EUR"], abs=1e-6)
