"""What a program builds with constructors is checked as a config or a message is."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from core import (
    CreditSettings,
    CurveSettings,
    Default,
    IndexSettings,
    InputError,
    SurfaceSettings,
    Swap,
    build_curves,
    build_hazards,
    build_surfaces,
    value_books,
)
from tests.support.markets import ESTER, SIX, TODAY, quotes

MARKET = quotes(ESTER, SIX)
CURVES = build_curves(TODAY, "EUR", MARKET)


def swap(notional, rate):
    return Swap(id="S", book="B", index=SIX, side="pay", notional=notional, rate=rate, end="5Y")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (CurveSettings(interpolation="linear_forward"), "6M.interpolation: .*linear_forward"),
        (CurveSettings(convexity_volatility=1.0), "6M.convexity_volatility: "),
        (CurveSettings(exclude="FRA/*"), "6M.exclude: "),
    ],
)
def test_a_wrong_curve_setting_is_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        build_curves(TODAY, "EUR", MARKET, settings={SIX: settings})


def test_a_wrong_surface_setting_is_named():
    with pytest.raises(InputError, match=r"6M-caps\.shift: "):
        build_surfaces(CURVES, {}, settings={f"{SIX}-caps": SurfaceSettings(shift=3.0)})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"settings": CreditSettings(coupon=100)}, r"credit\.coupon: "),
        ({"settings": CreditSettings(indices={"X": IndexSettings(size=0)})}, r"credit\.indices\.X\.size: "),
        ({"defaults": {"ACME": Default(date(2026, 6, 1), 40)}}, "ACME: a recovery lies from 0 to 1"),
        ({"defaults": {"ACME": Default("June")}}, "ACME.*not a valid date"),
    ],
)
def test_a_wrong_credit_setting_or_default_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        build_hazards(CURVES, {}, **arguments)


def test_numbers_from_numpy_count_as_plain_ones():
    plain = value_books(CURVES, [swap(1e7, 0.025)])
    assert value_books(CURVES, [swap(np.int64(10_000_000), np.float64(0.025))]) == plain


@pytest.mark.parametrize("notional", [Decimal(1), 1j])
def test_a_number_of_another_type_is_refused(notional):
    with pytest.raises(InputError, match="trade S: "):
        value_books(CURVES, [swap(notional, 0.025)])
