"""The built-in conventions, in the form in which a config file extends them."""

from typing import Any

_TERM_TENORS = ["1W", "1M", "3M", "6M", "1Y"]

# The months in the period of each built-in future, by the roots that exchanges and vendors give it.
FUTURE_MONTHS = {
    **dict.fromkeys(("ZQ", "FF", "SR1", "S1R", "SER", "SF1", "SOA"), 1),
    **dict.fromkeys(("SR3", "SRA", "SFR", "SF3", "ESR", "ER3", "FST3", "SO3", "SON", "SFI"), 3),
    **dict.fromkeys(("FEI", "FEU3", "ER", "I", "ED", "GE", "FSS", "L"), 3),
}

STANDARD: dict[str, dict[str, dict[str, Any]]] = {
    "calendars": {
        "WEEKENDS": {},
        "TARGET": {"holidays": ["XECB"]},
        "UK": {"holidays": ["GB-ENG"]},
        # Banks kept the first Juneteenth open: it was declared a day before.
        "US": {"holidays": ["US"], "open": ["2021-06-18"]},
        "US-FED": {"holidays": ["XFED"]},
        # The bond market trades on some Good Fridays, but SOFR never fixes on one.
        "US-SOFR": {"holidays": ["USGS", "GOOD-FRIDAY"]},
    },
    "currencies": {
        "EUR": {"discount": ["EUR-ESTER", "EUR-EONIA"], "overnight": "EUR-EONIA", "term": "EUR-EURIBOR"},
        "USD": {"discount": ["USD-SOFR", "USD-FedFunds"], "overnight": "USD-FedFunds", "term": "USD-LIBOR"},
        "GBP": {"discount": ["GBP-SONIA"], "overnight": "GBP-SONIA", "term": "GBP-LIBOR"},
    },
    "indices": {
        "EUR-ESTER": {
            "calendar": "TARGET",
            "payment_lag": 1,
            "aliases": ["EUR-ESTR"],
            "futures": ["ESR", "ER3", "FST3"],
        },
        "EUR-EONIA": {"calendar": "TARGET", "payment_lag": 1},
        "EUR-EURIBOR": {
            "calendar": "TARGET",
            "tenors": _TERM_TENORS,
            "fixed_day_count": "30/360",
            "futures": ["FEI", "FEU3", "ER", "I"],
        },
        "USD-SOFR": {
            "calendar": "US-SOFR",
            "payment_lag": 2,
            "futures": ["SR3", "SRA", "SFR", "SF3", "SR1", "S1R", "SER", "SF1"],
        },
        "USD-FedFunds": {
            "calendar": "US-FED",
            "payment_lag": 2,
            "averaged_against_term": True,
            "futures": ["ZQ", "FF"],
        },
        "USD-LIBOR": {
            "calendar": "US+UK",
            "fixing_calendar": "UK",
            "tenors": _TERM_TENORS,
            "fixed_frequency": "6M",
            "swaption_tenor": "3M",
            "fixed_day_count": "30/360",
            "futures": ["ED", "GE"],
        },
        "GBP-SONIA": {
            "calendar": "UK",
            "spot_lag": 0,
            "day_count": "ACT/365F",
            "futures": ["SO3", "SON", "SFI", "SOA"],
        },
        "GBP-LIBOR": {
            "calendar": "UK",
            "tenors": _TERM_TENORS,
            "spot_lag": 0,
            "day_count": "ACT/365F",
            "fixed_frequency": "index",
            "futures": ["FSS", "L"],
        },
    },
}
