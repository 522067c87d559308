"""The built-in conventions, in the form in which a config file extends them."""

from typing import Any

_TERM_TENORS = ["1W", "1M", "3M", "6M", "1Y"]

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
        "EUR-ESTER": {"calendar": "TARGET", "payment_lag": 1, "aliases": ["EUR-ESTR"]},
        "EUR-EONIA": {"calendar": "TARGET", "payment_lag": 1},
        "EUR-EURIBOR": {"calendar": "TARGET", "tenors": _TERM_TENORS, "fixed_day_count": "30/360"},
        "USD-SOFR": {"calendar": "US-SOFR", "payment_lag": 2},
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
        },
        "GBP-SONIA": {"calendar": "UK", "spot_lag": 0, "day_count": "ACT/365F"},
        "GBP-LIBOR": {
            "calendar": "UK",
            "tenors": _TERM_TENORS,
            "spot_lag": 0,
            "day_count": "ACT/365F",
            "fixed_frequency": "index",
        },
    },
}
