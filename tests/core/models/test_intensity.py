from datetime import date

import numpy as np
import pytest
from scipy.integrate import quad

from core.models import Cir, Intensity
from core.models.intensity import squared_shift
from tests.support.credit import built
from tests.support.markets import ESTER, quotes

# Munich Re's par spreads in bp on 2017-07-31, from Datastream, with a thesis's CIR++ fit to the senior ones.
TODAY, TERMS = date(2017, 7, 31), ("6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "20Y", "30Y")
SPREADS = {
    "SNRFOR": (2.57, 6.61, 11.63, 17.46999, 22.50999, 28.37999, 41.23999, 51.37999, 62.53999, 66.00999),
    "SUBLT2": (18.59, 22.45, 33.92, 45.39, 60.62999, 74.28, 94.09999, 108.79, 124.9, 129.84),
}
THESIS = Cir(
    reversion=0.051494646843855, level=0.013409534075701, volatility=0.022655209530356, start=1.0313326418e-4
)
MARKET = {key: rate - 0.02 for key, rate in quotes(ESTER, today=TODAY).items()} | {
    f"CDS/CREDIT_SPREAD/MUNRE/{seniority}/EUR/{term}": spread / 1e4
    for seniority, own in SPREADS.items()
    for term, spread in zip(TERMS, own, strict=True)
}
CURVES, HAZARDS = built(MARKET, TODAY)
SENIOR = HAZARDS["MUNRE/SNRFOR/EUR"]
FIT = Intensity.fitted(SENIOR)


def test_munich_res_quotes_reprice_and_the_fit_is_no_worse_than_the_thesis():
    assert [np.abs(each.errors).max() < 1e-10 for each in HAZARDS.values()] == [True, True]
    assert FIT.objective <= squared_shift(THESIS, FIT.market)


def test_survival_is_exact_and_the_shift_is_nowhere_negative():
    days = [date(2017 + years, 11, 5) for years in range(0, 30, 3)]
    assert FIT.process.discount([(day - TODAY).days / 365 for day in days]) == pytest.approx(
        SENIOR.survival(days), abs=1e-14
    )
    own, years = Cir(**FIT.parameters), np.linspace(0, FIT.market.years[-1], 20_001)
    shift = np.diff(np.log(own.discount(years) / FIT.process.discount(years))) / np.diff(years)
    assert shift.min() > -1e-11
    assert FIT.objective == pytest.approx(np.sum(shift**2 * np.diff(years)), rel=1e-3)
    assert 2 * own.reversion * own.level >= own.volatility**2 * (1 - 1e-12)


def test_defaultable_bonds_agree_with_simulation_and_quadrature():
    def riskless(years):
        return float(np.exp(FIT.market.discounts.log(np.array(years))))

    survival = FIT.process.simulate([10.0], 20_000, seed=2).discount[0]
    for recovery, power in (("zero", 1.0), ("market_value", 0.6)):
        draws = riskless(10.0) * survival**power
        assert abs(FIT.bonds(10.0, recovery) - draws.mean()) < 4 * draws.std() / np.sqrt(len(draws))

    def density(years):
        return (
            riskless(years)
            * FIT.process.discount(years)
            * SENIOR.hazards[np.searchsorted(FIT.market.years, years)]
        )

    paid = quad(density, 0, 10, points=FIT.market.discounts.years[:26], limit=400)[0]
    assert FIT.bonds(10.0, "par") - FIT.bonds(10.0) == pytest.approx(0.4 * paid, abs=1e-8)
