"""A large book is valued on folded atoms. The same trades in small books are not, and must give the same."""

import random

import numpy as np
import pytest

from core import CurveSettings, build_curves, value_books
from core.curves.fold import Fold
from tests.support.desk import Desk
from tests.support.markets import ESTER, SIX, TODAY, fixings, quotes, random_swap, typed

PAST, MARKET = fixings(ESTER, SIX), quotes(ESTER, SIX)
DRAW = random.Random(3)
SWAPS = [random_swap(DRAW, f"S{number}", (SIX, SIX, ESTER)) for number in range(500)]
GROSS = sum(each["notional"] for each in SWAPS)


@pytest.fixture
def folded(monkeypatch):
    """Whether each use of a fold passed its check."""
    passed, values = [], Fold.values

    def watched(fold, z):
        passed.append((found := values(fold, z)) is not None)
        return found

    monkeypatch.setattr(Fold, "values", watched)
    return passed


@pytest.mark.parametrize(
    ("interpolation", "level", "folds"),
    [
        ("log_linear", 0, True),
        ("linear_zero", 0, True),
        ("cubic_log_discount", 0, True),
        ("log_linear", 0.4, False),
    ],
)
def test_a_large_book_equals_the_sum_of_small_ones(folded, interpolation, level, folds):
    market = dict.fromkeys(MARKET, level) if level else MARKET
    settings = dict.fromkeys((ESTER, SIX), CurveSettings(interpolation=interpolation))
    curves = build_curves(TODAY, "EUR", market, fixings=PAST, settings=settings)
    whole = value_books(curves, (typed(each | {"book": "all"}) for each in SWAPS))["all"]
    assert folded == [folds]
    parts = value_books(
        curves, (typed(each | {"book": str(at // 5)}) for at, each in enumerate(SWAPS))
    ).values()
    assert folded == [folds]
    assert whole.pv == pytest.approx(sum(each.pv for each in parts), abs=1e-13 * GROSS)
    summed = np.sum([list(each.ladder.values()) for each in parts], axis=0)
    assert list(whole.ladder.values()) == pytest.approx(summed, abs=1e-11 * np.abs(summed).max())


def test_trades_booked_one_by_one_give_what_they_give_together(folded):
    swaps = [each | {"book": "rates"} for each in SWAPS]
    far = swaps[0] | {"id": "far", "index": SIX, "start": "2026-07-01", "end": "2085-07-01"}
    desk, held = Desk().fix(PAST).tick(MARKET).book(*swaps[:470]), {each["id"]: each for each in swaps[:470]}
    desk.cycle(1)

    def check():
        cold = Desk().fix(PAST).tick(MARKET).book(*held.values())
        cold.cycle(1)
        assert desk.pv() == pytest.approx(cold.pv(), abs=1e-13 * GROSS)
        found, expected = (each.engine.ledger.reports["rates"] for each in (desk, cold))
        assert found.ladder["EUR"] == pytest.approx(expected.ladder["EUR"], abs=1e-15 * GROSS)
        assert found.reasons == expected.reasons
        values = [{name: row["pv"] for name, row in each.trades().items()} for each in (desk, cold)]
        assert values[0] == pytest.approx(values[1], abs=1e-5)
        return [reason.code for reason in found.reasons]

    for trade in (*swaps[470:], *(each | {"rate": 0.01} for each in swaps[465:475]), far):
        held[trade["id"]] = trade
        desk.book(trade).cycle(1)
    assert "extrapolated" in check()
    for name in ("far", "S499", "S3"):
        del held[name]
        desk.cancel(name).cycle(1)
    assert "extrapolated" not in check()
    assert all(folded)


def test_a_folded_book_follows_bookings_with_new_dates(folded):
    desk, swaps = Desk().fix(PAST).tick(MARKET), [each | {"book": "rates"} for each in SWAPS]
    for first, last in ((0, 400), (400, 401), (401, 500)):
        desk.book(*swaps[first:last]).cancel(swaps[first]["id"] if first else "S1").cycle(1)
        assert desk.pv() == pytest.approx(
            sum(each["pv"] for each in desk.trades().values()), abs=1e-13 * GROSS
        )
    assert folded
    assert all(folded)
