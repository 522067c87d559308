"""The public cap and swaption quotes, by key."""

from datetime import date

from tests.support.reference import data_rows

SOFR_FOLDER = "ts_usd_sofr_curves_vols"
SURFACE_DAY = "2025-03-10"


def ore_market(folder):
    return date.fromisoformat(folder[-10:]), {
        row["key"]: float(row["value"]) for row in data_rows(f"{folder}/quotes.csv")
    }


def sofr_days():
    """Each day's OIS rates and at-the-money normal cap vols. Some rates are missing."""
    caps = {row.pop("date"): row for row in data_rows(f"{SOFR_FOLDER}/cap_atm_normal_vol_bp.csv")}
    days = {}
    for row in data_rows(f"{SOFR_FOLDER}/sofr_ois_pct.csv"):
        day = row.pop("date")
        days[day] = {
            f"IR_SWAP/RATE/USD/SOFR/2D/1D/{term}": float(rate) / 100 for term, rate in row.items() if rate
        }
        for term, vol in caps[day].items():
            days[day][f"CAPFLOOR/RATE_NVOL/USD/SOFR/{term}/1D/1/1/0"] = float(vol) / 1e4
    return days


def sofr_black_surface():
    market = {key: value for key, value in sofr_days()[SURFACE_DAY].items() if key.startswith("IR")}
    for row in data_rows(f"{SOFR_FOLDER}/cap_black_vol_pct_{SURFACE_DAY}.csv"):
        stem = f"CAPFLOOR/RATE_LNVOL/USD/SOFR/{row.pop('maturity')}/1D"
        for strike, vol in row.items():
            place = "1/1/0" if strike == "ATM" else f"0/0/{float(strike[:-1]) / 100:g}"
            market[f"{stem}/{place}"] = float(vol) / 100
    return date.fromisoformat(SURFACE_DAY), market
