"""Every public market of the reference data, with the fixings and the config that a desk would give it."""

import math
import random
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

from streamer.config import Config
from streamer.messages.files.inputs import Files
from streamer.messages.files.source import FileOptions
from tests.support.real_vols import SOFR_FOLDER, sofr_black_surface, sofr_days
from tests.support.reference import data_file, data_rows, keyed_2012
from tests.support.tranches import PUBLIC_CONFIG, public_sets


class Market(NamedTuple):
    """``fixings`` are by index and date. ``bonds`` are the ids of the config's, which have quoted prices."""

    date: date
    quotes: dict[str, float]
    config: str = ""
    fixings: dict[str, dict[date, float]] = {}  # noqa: RUF012
    bonds: tuple[str, ...] = ()


# No public market gives these vols and correlations, so they are simulated.
_LINKED = "".join(
    f"[inflation.{index}.model]\nnominal_vol = 0.008\nreal_vol = 0.007\nindex_vol = 0.011\n"
    for index in ("EUHICPXT", "USCPI")
)
_CDX_45 = '[credit.indices.CDX-NA-IG-S45]\nsize = 125\ncurrency = "USD"\nstart = 2025-09-20\n'
_CDX_36 = '[credit.indices.{}]\nsize = {}\ncoupon = {}\ncurrency = "USD"\nstart = 2021-03-20\n'
_TREE = """[models.EUR-spread-tree]
quotes = ["SWAPTION/RATE_NVOL/EUR/2Y/2Y/ATM"]
bounds = { reversion = [0.03, 0.03], volatility = [0.005, 0.005] }
"""
_FIXINGS = {"USD-SOFR": "sofr", "EUR-ESTER": "estr", "EUHICPXT": "hicp_ex_tobacco"}
_HISTORY_DAYS = 500


def _real_fixings(today):
    """The published ones of the last year and a half, where the reference data has them."""
    found = {}
    for index, name in _FIXINGS.items():
        series = {
            date.fromisoformat(row["date"]): float(row["value"])
            for row in data_rows(f"ts_fixings/{name}.csv")
        }
        found[index] = {day: each for day, each in series.items() if 0 < (today - day).days <= _HISTORY_DAYS}
    return found


def _from_file(name, today=None, config="", fixings=None):
    files = Files(Config(), FileOptions(), lambda text: None)
    inputs = files.read(str(data_file(name)), None, fixings and str(data_file(fixings)), today, date.today)
    quotes = {each.key: each.message["value"] for each in inputs.market() if each.key}
    known = _real_fixings(inputs.date)
    for event in (each.message for each in inputs.events if each.key):
        if 0 < (inputs.date - (day := date.fromisoformat(event["date"]))).days <= _HISTORY_DAYS:
            known.setdefault(event["index"], {})[day] = event["value"]
    return Market(inputs.date, quotes, config, known)


def _ore_2016():
    config = f"[fx]\n{_LINKED}[real_exchange.EUHICPXT-USCPI]\nfx_vol = 0.08\n"
    folder = "ore_2016-02-05/original"
    market = _from_file(f"{folder}/market_20160205.txt", None, config, f"{folder}/fixings_20160205.txt")
    # Its CDS and correlations are placeholders.
    return market._replace(quotes={key: each for key, each in market.quotes.items() if "CDS" not in key})


def _eur_2012():
    rows = data_rows("eur_curves_2012-12-11/quotes.csv")
    return Market(date(2012, 12, 11), {keyed_2012(row): float(row["rate"]) for row in rows})


def _isda_quotes(currency, rates):
    """The standard model's deposits and swaps, by tenor."""
    floating = "3M" if currency == "USD" else "6M"
    return {
        f"MM/RATE/{currency}/2D/{term}"
        if term[-1] == "M" or term == "1Y"
        else f"IR_SWAP/RATE/{currency}/2D/{floating}/{term}": float(rate)
        for term, rate in rates.items()
        if rate
    }


def _isda_day(currency, day):
    """With the names' five-year CDS, on a day that has them."""
    rows = data_rows(f"ts_isda_swap_curves/{currency.lower()}.csv")
    rates = next(row for row in rows if row.pop("trade_date") == day)
    quotes = _isda_quotes(currency, rates)
    years = "2006_2008" if day < "2009" else "2009_2012"
    for row in data_rows(f"ts_cds_us_names/spreads_5y_{years}.csv") if currency == "USD" else ():
        if row.pop("date") == day:
            stem = "CDS/CREDIT_SPREAD/{}/SNRFOR/USD/5Y"
            quotes |= {stem.format(name): float(spread) / 1e4 for name, spread in row.items() if spread}
    return Market(date.fromisoformat(day), quotes)


def _markit(currency):
    rows = [row for row in data_rows("cds_isda_markit/rate_curves.csv") if row["ccy"] == currency]
    rates = {
        row["tenor"].replace("12M", "1Y"): row["rate"]
        for row in rows
        if row["trade_date"] == rows[0]["trade_date"]
    }
    return Market(date.fromisoformat(rows[0]["trade_date"]), _isda_quotes(currency, rates))


def _sofr_day(day):
    quotes = dict(sofr_days()[day])
    for row in data_rows(f"{SOFR_FOLDER}/swaption_atm_normal_vol_bp.csv"):
        if row.pop("date") == day:
            stem = "SWAPTION/RATE_NVOL/USD/SOFR/{}/ATM"
            quotes |= {stem.format(name.replace("x", "/")): float(vol) / 1e4 for name, vol in row.items()}
    return Market(today := date.fromisoformat(day), quotes, "", _real_fixings(today))


def _sofr_smiles():
    today, quotes = sofr_black_surface()
    for row in data_rows(f"{SOFR_FOLDER}/swaption_black_vol_pct_{today}.csv"):
        stem = f"SWAPTION/RATE_LNVOL/USD/SOFR/{row.pop('swaption').replace('x', '/')}"
        for offset, vol in row.items():
            quotes[f"{stem}/{'ATM' if offset == '0' else f'Smile/{int(offset) / 1e4:g}'}"] = float(vol) / 100
    return Market(today, quotes, "", _real_fixings(today))


def _ecb_day(day):
    """The AAA curve as discount factors, with simulated bonds whose prices lie near it."""
    row = next(row for row in data_rows("ts_ecb_aaa_curve/spot_pct.csv") if row.pop("date") == day)
    today, draw = date.fromisoformat(day), random.Random(day)
    years = {term: int(term[:-1]) / (12 if term[-1] == "M" else 1) for term in row}
    factors = {term: math.exp(-float(rate) / 100 * years[term]) for term, rate in row.items()}
    quotes = {f"DISCOUNT/RATE/EUR/EUR-EONIA/{term}": factor for term, factor in factors.items()}
    config, bonds = '[fitted_curves.EUR-aaa]\nbonds = ["AAA-*"]\ndecays = [2, 9]\n[bonds]\n', []
    for term in (1, 2, 3, 5, 7, 10, 15, 20, 30):
        coupon, maturity = (
            round(draw.uniform(0.02, 0.06), 4),
            today + timedelta(days=round(365.25 * term) - 1),
        )
        bonds.append(f"AAA-{term}")
        config += f'{bonds[-1]} = {{ currency = "EUR", coupon = {coupon}, maturity = {maturity} }}\n'
        annuity = sum(factors[f"{year}Y"] for year in range(1, term + 1))
        quotes[f"BOND/PRICE/{bonds[-1]}"] = round(100 * (coupon * annuity + factors[f"{term}Y"]), 3)
    return Market(today, quotes, config, {}, tuple(bonds))


def _tranche_set(place):
    (_, day, _), quotes = sorted(public_sets().items())[place]
    return Market(date.fromisoformat(day), quotes, PUBLIC_CONFIG)


_CDX_DAYS = ("2025-11-19", "2025-11-20", "2025-11-24", "2025-11-25", "2025-12-01", "2025-12-03")
_TRANCHE_SETS = 7

MARKETS: dict[str, Callable[[], Market]] = {
    "eur_curves_2012-12-11": _eur_2012,
    "ore_2016-02-05": _ore_2016,
    **{
        folder: partial(_from_file, f"{folder}/quotes.csv")
        for folder in ("ore_cds_2020-11-06", "ore_estr_sofr_2023-06-05", "ore_usd_sofr_2024-03-19")
    },
    "strata_eur_2016-02-29": partial(_from_file, "strata_eur_2016-02-29/quotes.csv", None, _TREE),
    "ore_cdx_ig36_2021-04-22": partial(
        _from_file, "ore_cdx_ig36_2021-04-22/quotes.csv", None, _CDX_36.format("2I65BYDY8", 125, 0.01)
    ),
    "ore_estr_sofr_2024-06-10": partial(
        _from_file, "ore_estr_sofr_2024-06-10/original/marketdata.csv", date(2024, 6, 10), "[fx]\n"
    ),
    "ore_perturbed_2025-02-10": partial(
        _from_file,
        "ore_perturbed_2025-02-10/quotes.csv",
        None,
        "[fx]\n[inflation]\n",
        "ore_perturbed_2025-02-10/original/fixings.csv",
    ),
    **{
        f"cdx_options_2021-04-22 {name}": partial(
            _from_file, f"cdx_options_2021-04-22/market_{name}.txt", None, _CDX_36.format(*index)
        )
        for name, index in {"ig": ("2I65BYDY8", 125, 0.01), "hy": ("2I65BRYP9", 100, 0.05)}.items()
    },
    **{
        f"cdx_ig45_tranches_2025 {day}": partial(
            _from_file, "cdx_ig45_tranches_2025/quotes.csv", date.fromisoformat(day), _CDX_45
        )
        for day in _CDX_DAYS
    },
    **{f"tranche_quotes {place}": partial(_tranche_set, place) for place in range(_TRANCHE_SETS)},
    **{f"cds_isda_markit {currency}": partial(_markit, currency) for currency in ("USD", "EUR")},
    # Of each long history, a calm day and one of stress.
    **{
        f"ts_isda_swap_curves EUR {day}": partial(_isda_day, "EUR", day)
        for day in ("2008-10-09", "2015-04-20")
    },
    **{f"ts_cds_us_names {day}": partial(_isda_day, "USD", day) for day in ("2006-10-17", "2009-03-09")},
    **{f"ts_ecb_aaa_curve {day}": partial(_ecb_day, day) for day in ("2007-03-14", "2008-12-09")},
    **{f"{SOFR_FOLDER} {day}": partial(_sofr_day, day) for day in ("2024-08-05", "2024-11-14")},
    f"{SOFR_FOLDER} smiles": _sofr_smiles,
}
