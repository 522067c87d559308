"""Tables 4.1 to 4.3 of Filipović, Fixed Income Models (2002). Each market is valued on its spot date."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from tests.support.desk import Desk

GILTS = [  # coupon, maturity, dirty price
    (0.10, "1996-11-15", 103.82),
    (0.0975, "1998-01-19", 106.04),
    (0.1225, "1999-03-26", 118.44),
    (0.09, "2000-03-03", 106.28),
    (0.07, "2001-11-06", 101.15),
    (0.0975, "2002-08-27", 111.06),
    (0.085, "2005-12-07", 106.24),
    (0.0775, "2006-09-08", 98.49),
    (0.09, "2008-10-13", 110.87),
]
KNOTS = [-20, -5, -2, 0, 1, 6, 8, 11, 15, 20, 25, 30]
YEN = (
    {"1D": 0.49, "1W": 0.50, "1M": 0.53, "2M": 0.55, "3M": 0.56},
    {"1996-03": 99.34, "1996-06": 99.25, "1996-09": 99.10, "1996-12": 98.90},
    {2: 1.14, 3: 1.60, 4: 2.04, 5: 2.43, 7: 3.01, 10: 3.36},
)
DOLLARS = (
    {"1D": 5.59375, "1M": 5.625, "3M": 5.71875},
    {"1997-10": 94.27, "1997-11": 94.26, "1997-12": 94.24}
    | {"1998-03": 94.23, "1998-06": 94.18, "1998-09": 94.12, "1998-12": 94.0},
    {2: 6.01253, 3: 6.10823, 4: 6.16, 5: 6.22, 7: 6.32, 10: 6.42, 15: 6.56, 20: 6.56, 30: 6.56},
)
METHODS = {"nelson_siegel": "", "svensson": "", "b_spline": "", "lorimier": "alpha = 1e9"}


def gilt_fit(knots):
    terms = 'currency = "GBP", quoted = "dirty", settlement_lag = 0, roll = "unadjusted", ex_coupon_days = 7'
    config = f'[fitted_curves.GBP-gilts]\nmethod = "b_spline"\nbonds = ["*"]\nknots = {knots}\n'
    config += 'errors = "price"\nanchored = false\n[bonds]\n'
    config += "".join(f"{end} = {{ {terms}, coupon = {rate}, maturity = {end} }}\n" for rate, end, _ in GILTS)
    desk = Desk(config, "1996-09-04").tick({f"BOND/PRICE/{end}": price for _, end, price in GILTS})
    desk.cycle()
    return desk.parameters["fitted/GBP-gilts"]


@pytest.mark.parametrize(
    ("knots", "printed", "recomputed"),
    [(KNOTS, 0.23, 0.215), (KNOTS[:-1], 0.32, 0.327), ([-10, -5, -2, 0, 4, 15, 20, 25, 30], 0.39, 0.396)],
)
def test_the_b_spline_fits_to_gilts_leave_the_residuals_of_the_book(knots, printed, recomputed):
    """The second figure is that of a separate linear regression on the table's cash flows."""
    message = gilt_fit(knots)
    residual = np.linalg.norm(np.subtract(message["values"]["implied"], message["fit"]["quotes"]))
    assert residual == pytest.approx(recomputed, abs=5e-4)
    assert residual == pytest.approx(printed, abs=0.02)


def money_market(currency, spot, market, fixed_leg, closed=""):
    deposits, futures, swaps = market
    index = f"{currency}-LIBOR-3M"
    config = f"""
        calendars.BOOK.closed = [{closed}]
        currencies.{currency}.term = "{currency}-LIBOR"
        currencies.{currency}.discount = []
        curves.{index}.quotes = ["*"]
        [indices.{currency}-LIBOR]
        calendar = "BOOK"
        fixing_calendar = "BOOK"
        tenors = ["3M"]
        spot_lag = 0
        {fixed_leg}
    """
    for method, more in METHODS.items():
        config += f'\n[fitted_curves.{currency}-{method}]\nmethod = "{method}"\nindex = "{index}"\n{more}'
    desk = Desk(config, spot)
    desk.tick({f"MM/RATE/{currency}/0D/{term}": rate / 100 for term, rate in deposits.items()})
    desk.tick({f"MM_FUTURE/PRICE/{currency}/{month}/X/3M": price for month, price in futures.items()})
    desk.tick(
        {f"IR_SWAP/RATE/{currency}/0D/3M/{years}Y": rate / 100 for years, rate in swaps.items()}
    ).cycle()
    fits = {method: desk.parameters[f"fitted/{currency}-{method}"] for method in METHODS}
    for message in (desk.parameters[index], *fits.values()):
        assert (message["status"], len(message["fit"]["keys"])) == ("ok", sum(map(len, market))), message[
            "reasons"
        ]
    assert desk.parameters[index]["fit"]["max_error"] < 1e-12
    assert all(each["fit"]["max_error"] < 11e-4 for each in fits.values())
    live, smooth = desk.parameters[index]["values"], fits["lorimier"]["values"]

    def years(dates):
        return (np.array(dates, "datetime64[D]") - np.datetime64(spot)).astype(float) / 365

    spline = CubicSpline(smooth["knots"], smooth["coefficients"], bc_type="natural")
    return years, (
        lambda times: np.exp(np.interp(times, years(live["dates"]), np.log(live["discount"]))),
        lambda times: np.exp(spline(times)),
    )


def test_the_yen_market_calibrates_and_gives_back_its_rates_on_the_books_own_dates():
    years, curves = money_market("JPY", "1996-01-11", YEN, 'fixed_frequency = "6M"', "1996-02-12")
    days = [
        "11",
        "13",
        "11",
        "12",
        "13",
        "11",
        "12",
        "11",
        "11",
        "11",
        "11",
        "11",
        "11",
        "13",
        "11",
        "12",
        "12",
        "11",
        "11",
        "11",
    ]
    paid = years([f"{1996 + (k + 1) // 2}-{'01' if k % 2 else '07'}-{day}" for k, day in enumerate(days)])
    ends = np.array([1, 7, 33, 60, 91])
    for discount in curves:
        assert 100 * (1 / discount(ends / 365) - 1) * 360 / ends == pytest.approx(
            [*YEN[0].values()], abs=1e-4
        )
        annuities = np.cumsum(np.diff(paid, prepend=0) * 365 / 360 * discount(paid))
        par = 100 * (1 - discount(paid)) / annuities
        assert {term: par[2 * term - 1] for term in YEN[2]} == pytest.approx(YEN[2], abs=1e-4)


def test_the_dollar_market_calibrates_and_gives_back_the_books_deposits_and_swaps():
    years, curves = money_market("USD", "1997-10-08", DOLLARS, 'fixed_frequency = "1Y"')
    due = np.array([f"{year}-10-08" for year in range(1998, 2028)], "datetime64[D]")
    paid = np.busday_offset(due, 0, "following")
    accruals, paid = 1 + np.diff((paid - due).astype(float), prepend=0) / 360, years(paid)
    for discount in curves:
        deposits = discount(years(["1997-10-09", "1997-11-10", "1998-01-08"])) * [1.00016, 1.00516, 1.01461]
        assert deposits == pytest.approx(np.ones(3), abs=1e-5)
        par = 100 * (1 - discount(paid)) / np.cumsum(accruals * discount(paid))
        assert {term: par[term - 1] for term in DOLLARS[2]} == pytest.approx(DOLLARS[2], abs=1e-4)
