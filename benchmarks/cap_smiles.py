"""The Lévy forward process model's fit to real cap smiles, beside G2++'s on the same quotes.

    python -m benchmarks.cap_smiles [--surface WORD]

The quotes are the public ones that the tests read, from the folder in TICKCURVE_TEST_DATA. Every fit is a
cold one with the default bounds, to all of a surface's caps that have time value.
Errors are in flat normal vol.
"""

import argparse
import time
from datetime import date
from functools import partial

import numpy as np

from core import Conventions, build_curves, build_surfaces
from core.models.basket import BasketReader
from core.models.calibration import fit_model
from core.models.settings import kind_of
from tests.support.real_vols import ore_market, sofr_black_surface
from tests.support.reference import data_file

# Neither is built in. Their day counts are the market's; the other conventions hardly touch a flat vol.
CONVENTIONS = Conventions(
    {
        "currencies": {
            name: {"discount": [f"{name}-ON"], "overnight": f"{name}-ON", "term": f"{name}-LIBOR"}
            for name in ("CHF", "JPY")
        },
        "indices": {
            "CHF-ON": {"calendar": "UK"},
            "CHF-LIBOR": {"calendar": "UK", "tenors": ["3M", "6M"], "fixed_day_count": "30/360"},
            "JPY-ON": {"calendar": "UK", "day_count": "ACT/365F"},
            "JPY-LIBOR": {
                "calendar": "UK",
                "tenors": ["1M", "3M", "6M"],
                "fixed_frequency": "6M",
                "fixed_day_count": "ACT/365F",
            },
        },
    }
)


def whole_2016_market():
    """The file as ORE gives it, which has three more currencies than the extract."""
    lines = data_file("ore_2016-02-05/original/market_20160205.txt").read_text().splitlines()
    rows = (line.split() for line in lines if line.startswith("2016"))
    return date(2016, 2, 5), {key: float(value) for _, key, value in rows}


# By name: the market, the currency, and the style of the caps' quotes. The Black vols of EUR, CHF and JPY
# are left out, since those forwards were negative.
SURFACES = {
    "EUR 6M, 2016-02-05": (whole_2016_market, "EUR", "RATE_NVOL"),
    "USD 3M, 2016-02-05": (whole_2016_market, "USD", "RATE_NVOL"),
    "USD 3M, 2016-02-05, Black": (whole_2016_market, "USD", "RATE_LNVOL"),
    "GBP 6M, 2016-02-05": (whole_2016_market, "GBP", "RATE_NVOL"),
    "GBP 6M, 2016-02-05, Black": (whole_2016_market, "GBP", "RATE_LNVOL"),
    "CHF 6M, 2016-02-05": (whole_2016_market, "CHF", "RATE_NVOL"),
    "JPY 6M, 2016-02-05": (whole_2016_market, "JPY", "RATE_NVOL"),
    "SOFR, 2024-03-19": (partial(ore_market, "ore_usd_sofr_2024-03-19"), "USD", "RATE_NVOL"),
    "SOFR, 2025-03-10, Black": (sofr_black_surface, "USD", "RATE_LNVOL"),
}
MODELS = {
    "G2++": ("g2pp", {}),
    "Variance Gamma": ("levy", {}),
    "Gamma": ("levy", {"driver": "gamma"}),
}


def cap_surface(name):
    read, currency, style = SURFACES[name]
    day, market = read()
    rates = {key: value for key, value in market.items() if not key.startswith(("CAPFLOOR", "SWAPTION"))}
    caps = {key: value for key, value in market.items() if key.startswith(f"CAPFLOOR/{style}/{currency}/")}
    (surface,) = build_surfaces(build_curves(day, currency, rates, conventions=CONVENTIONS), caps).values()
    return surface


def fitted(surface, model, quotes=("CAPFLOOR/*",)):
    name, settings = MODELS[model]
    kind = kind_of(f"EUR-{name}")
    kind = kind(kind.Settings(calibrate_to="caps", quotes=quotes, **settings))
    return fit_model(kind, BasketReader(kind.settings).read([surface]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surface", default="", help="only those whose name has this in it")
    wanted = parser.parse_args().surface
    print("RMS and worst error in bp, and seconds of CPU\n")
    print(f"{'':32}{'Caps':>5}" + "".join(f"{model:>22}" for model in MODELS))
    for name in (each for each in SURFACES if wanted in each):
        surface, cells = cap_surface(name), []
        for model in MODELS:
            began = time.process_time()
            fit = fitted(surface, model)
            worst, seconds = np.abs(fit.vol_errors).max(), time.process_time() - began
            cells.append(f"{1e4 * fit.error:10.1f}{1e4 * worst:6.1f}{seconds:6.1f}")
        print(f"{name:32}{len(fit.keys):5}" + "".join(cells), flush=True)


if __name__ == "__main__":
    main()
