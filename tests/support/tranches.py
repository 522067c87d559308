"""Tranche markets: simulated ones, the public ones, and a simulated history."""

import math
from datetime import date, timedelta

import numpy as np
from msgspec.structs import replace

from core import build_curves, build_hazards, build_losses, value_books
from core.dates.cds_dates import maturity
from core.dates.days import to_day
from core.tranches.affine import Dynamics
from core.tranches.backtest import BANDS
from core.tranches.kalman import Measurement
from core.tranches.simulation import factor_paths
from core.tranches.zero_spreads import upfront
from tests.support.credit import RATES, cds
from tests.support.markets import TODAY, typed
from tests.support.reference import data_rows

INDEX, HEAD = "ITRAXX-EUROPE-S45", "INDEX_CDS_TRANCHE"
FIVE, END = f"CDS/CONV_CREDIT_SPREAD/{INDEX}/SNRFOR/EUR/5Y", "2031-06-20"
EQUITY, MEZZANINE = f"{HEAD}/PRICE/{INDEX}/5Y/0/0.03", f"{HEAD}/PRICE/{INDEX}/5Y/0.03/0.06/500"
TRANCHES = {
    EQUITY: 0.36,
    MEZZANINE: -0.09,
    f"{HEAD}/SPREAD/{INDEX}/5Y/0.06/0.12": 0.0125,
    f"{HEAD}/SPREAD/{INDEX}/5Y/0.12/0.22": 0.0052,
}
MARKET = RATES | {FIVE: 0.0056} | TRANCHES
NO_BASE_CORRELATION = {f"{HEAD}/SPREAD/{INDEX}/5Y/0.22/0.55": 0.0028}
SIMULATED = '[credit.indices.SIM]\nsize = 125\ncurrency = "EUR"\n'


def tranche(trade_id="T1", attach=0.03, detach=0.06, **terms):
    return cds(trade_id, **{"type": "tranche", "name": INDEX, "attach": attach, "detach": detach, **terms})


def markets(market, today=TODAY, currency="EUR", **options):
    curves = build_curves(today, currency, market)
    hazards = build_hazards(curves, market, **options)
    return curves, hazards, build_losses(curves, hazards, market)


def valued(market, trades, **options):
    return valued_on(*markets(market, **options), trades)


def valued_on(curves, hazards, losses, trades):
    return value_books(curves, map(typed, trades), hazards=hazards, losses=losses)["credit"]


def public_sets():
    """Each set's date, index and quotes, on a flat 3% curve."""
    sets = {}
    for row in data_rows("tranche_quotes/quotes.csv"):
        series = (
            row["index"].rpartition(" S")[2]
            if " S" in row["index"]
            else "6"
            if "2007" in row["date"]
            else "8"
        )
        name, currency = ("CDX-IG-7", "USD") if "CDX" in row["index"] else (f"ITRAXX-EUROPE-S{series}", "EUR")
        curve = "EUR-ESTER" if currency == "EUR" else "USD-SOFR"
        far = date.fromisoformat(row["date"]) + timedelta(days=20 * 365)
        flat = {f"DISCOUNT/RATE/{currency}/{curve}/{far}": math.exp(-20 * 0.03)}
        own = sets.setdefault((row["source"], row["date"], name), flat)
        band = f"{name}/{row['tenor']}/{float(row['attach_pct']) / 100:g}/{float(row['detach_pct']) / 100:g}"
        if row["quoted_as"] == "upfront":
            own[f"{HEAD}/PRICE/{band}/{row['running_bp']}"] = float(row["upfront_pct"]) / 100
        else:
            own[f"{HEAD}/SPREAD/{band}"] = float(row["running_bp"]) / 1e4
        if row["index_spread_bp"]:
            own[f"CDS/CREDIT_SPREAD/{name}/SNRFOR/{currency}/{row['tenor']}"] = (
                float(row["index_spread_bp"]) / 1e4
            )
    return sets


PUBLIC_CONFIG = '[credit.indices.CDX-IG-7]\nsize = 125\ncurrency = "USD"\nstart = 2006-09-20\n'
NOISE = tuple((*band, each) for band, each in zip(BANDS, (2e-3, 8e-4, 4e-4, 2e-4, 1e-4, 5e-5), strict=True))
TRUTH = replace(
    Dynamics(),
    theta=0.03,
    kappa_y=0.7,
    sigma_y=0.3,
    sigma_z=0.12,
    lambda_y=-0.5,
    b0=22.0,
    gamma=0.4,
    noise=NOISE,
)


def simulated_history(days, seed, terms=(3, 5, 7, 10), missing=0.02):
    """Daily upfronts of the index SIM from the true dynamics and noise, a few missing; and the factors."""
    random, rows = np.random.default_rng(seed), []
    dates = [
        day
        for day in (date(2022, 1, 3) + timedelta(days=each) for each in range(2 * days))
        if day.weekday() < 5
    ][:days]
    elapsed = [(day - dates[0]).days for day in dates]
    factors = factor_paths(TRUTH, (0.03, 0.03), elapsed[-1] / 365, elapsed[-1], 1, random, pricing=False)[
        elapsed, :, 0
    ]
    for day, (y, z) in zip(dates, factors, strict=True):
        years = np.array([(maturity(to_day(day), 12 * term) - to_day(day)) / 365 for term in terms])
        seen = Measurement.of(
            TRUTH, np.array([(a, d, a, min(d, 0.6), each, 0) for a, d in BANDS for each in years])
        )
        spreads = (seen.on_y * y + seen.on_z * z - seen.gap + random.normal(0, seen.noise)).reshape(
            len(BANDS), -1
        )
        lost = 0.0
        for (attach, detach), own in zip(BANDS, spreads, strict=True):
            summed = -np.log1p(np.expm1(-own * years) * (min(detach, 0.6) - attach) / (detach - attach))
            stretches = list(
                zip(
                    np.diff(years, prepend=0),
                    np.diff(summed, prepend=0) / np.diff(years, prepend=0),
                    strict=True,
                )
            )
            lost -= (detach - attach) * np.expm1(-summed[0])
            kept = len(terms) if random.random() > missing else 0
            for count, term in enumerate(terms[:kept], 1):
                key = f"{HEAD}/PRICE/SIM/{term}Y/{attach:g}/{detach:g}"
                rows.append({"date": str(day), "key": key, "value": float(upfront(stretches[:count], 0.01))})
        spread = float(-0.6 * np.log1p(-lost / 0.6) / years[0])
        rows.append(
            {"date": str(day), "key": f"CDS/CREDIT_SPREAD/SIM/SNRFOR/EUR/{terms[0]}Y", "value": spread}
        )
    return rows, factors
