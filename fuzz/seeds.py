"""Valid input of every kind, and the values at the edges of what is allowed."""

from typing import Any

import msgspec.inspect as types

from core.instruments.catalogue import TRADE_TYPES
from core.tables import plain_type
from streamer.messages.events import EVENT_TYPES
from streamer.messages.ticks import Tick

Message = dict[str, Any]

INDEX, SIX = "ITRAXX-EUROPE-S44", "EUR-EURIBOR-6M"

# A small market on which every trade below has a price.
MARKET = {
    "MM/RATE/EUR/ESTER/0D/1D": 0.02,
    "IR_SWAP/RATE/EUR/ESTER/2D/1D/10Y": 0.024,
    "MM/RATE/EUR/2D/6M": 0.022,
    "FRA/RATE/EUR/6M/6M": 0.023,
    "IR_SWAP/RATE/EUR/2D/6M/5Y": 0.025,
    "IR_SWAP/RATE/EUR/2D/6M/10Y": 0.027,
    "MM_FUTURE/PRICE/EUR/2026-12/XICE:FEI/3M": 97.8,
    "BASIS_SWAP/BASIS_SPREAD/6M/3M/EUR/10Y": 0.001,
    "CAPFLOOR/RATE_NVOL/EUR/5Y/6M/0/0/0.03": 0.008,
    "SWAPTION/RATE_NVOL/EUR/5Y/5Y/ATM": 0.007,
    "CDS/CREDIT_SPREAD/ACME/SNRFOR/EUR/5Y": 0.011,
    "RECOVERY_RATE/RATE/ACME/SNRFOR/EUR": 0.4,
    f"CDS/CONV_CREDIT_SPREAD/{INDEX}/SNRFOR/EUR/5Y": 0.0056,
    f"INDEX_CDS_TRANCHE/PRICE/{INDEX}/5Y/0/0.03/100": 0.3,
    f"INDEX_CDS_TRANCHE/SPREAD/{INDEX}/5Y/0.03/0.06": 0.025,
}
QUOTES = MARKET | {
    "IR_SWAP/RATE/EUR/2026-09-16/1D/2026-10-28": 0.02,
    "IR_SWAP/RATE/USD/SOFR/0D/1D/1Y6M": 0.04,
    "OI_FUTURE/PRICE/USD/2026-12/XCME:SRA/3M": 96.2,
    "BASIS_SWAP/BASIS_SPREAD/3M/1D/EUR/EURIBOR_ESTR/5Y": 0.001,
    "DISCOUNT/RATE/USD/USD-SOFR/2030-06-20": 0.85,
    "CAPFLOOR/RATE_SLNVOL/EUR/ESTER/10Y/3M/1/1/0": 0.2,
    "CAPFLOOR/PRICE/EUR/7Y/6M/0/0/0.02/F": 0.01,
    "CAPFLOOR/SHIFT/EUR/6M": 0.02,
    "SWAPTION/RATE_NVOL/EUR/5Y/5Y/Smile/-0.01": 0.0005,
    "SWAPTION/RATE_LNVOL/EUR/1Y/10Y/ATM": 0.3,
    "SWAPTION/PRICE/EUR/2Y/2Y/ATM/P": 0.008,
    "SWAPTION/SHIFT/EUR/10Y": 0.02,
    "CDS/PRICE/ACME/SNRFOR/EUR/MM14/7Y/100": 0.02,
    "CDS/CONV_CREDIT_SPREAD/ACME/SUBLT2/EUR/2031-06-20/500": 0.03,
    f"INDEX_CDS_TRANCHE/BASE_CORRELATION/{INDEX}/5Y/0.12": 0.6,
    "ZC_INFLATIONSWAP/RATE/EUHICPXT/10Y": 0.02,
    "FX/RATE/EUR/USD": 1.1,
    "BOND/PRICE/DE0001102580": 99.5,
}
TICKS: list[Message] = [
    *({"key": key, "value": value} for key, value in QUOTES.items()),
    {"key": "MM/RATE/EUR/2D/6M", "bid": 0.021, "ask": 0.022, "time": "2026-06-15T09:00:00.120Z"},
    {"key": "MM/RATE/EUR/2D/6M", "value": None, "time": 1781514000000},
]

_SPAN = {"index": SIX, "start": "2026-12-17", "end": "5Y"}
_BAND = {"name": INDEX, "side": "sell", "attach": 0.03, "detach": 0.06, "end": "2030-12-20"}
_TERMS: dict[str, Message] = {
    "swap": {**_SPAN, "side": "pay", "rate": 0.025, "notional_steps": "2028-06-17=8e6;2029-06-17=6e6"},
    "basis_swap": {**_SPAN, "side": "pay", "other_index": "EUR-ESTER", "spread": 0.001},
    "fra": {"index": SIX, "side": "pay", "rate": 0.022, "start": "3M"},
    "deposit": {"index": SIX, "side": "receive", "rate": 0.02},
    "future": {"index": "EUR-EURIBOR-3M", "side": "buy", "price": 97.8, "month": "2026-12"},
    "cap": {**_SPAN, "side": "buy", "strike": 0.03, "fee": 1e4, "fee_date": "2D"},
    "floor": {**_SPAN, "side": "sell", "strike": 0.01},
    "collar": {**_SPAN, "side": "buy", "cap_strike": 0.04, "floor_strike": 0.01},
    "swaption": {"index": SIX, "side": "buy", "option": "payer", "strike": 0.03, "expiry": "2Y", "end": "5Y"},
    "cds": {"name": "ACME", "currency": "EUR", "side": "buy", "coupon": 0.01, "end": "5Y", "upfront": 0.01},
    "tranche": _BAND,
    "tranche_swaption": {**_BAND, "option": "payer", "expiry": "2026-12-16"},
}
TRADES: list[Message] = [
    {"id": kind, "book": "B", "type": kind, "notional": 1e7, "trade_date": "2026-06-15", **_TERMS[kind]}
    for kind in TRADE_TYPES
]
EVENTS: dict[str, Message] = {
    f"fixing/{SIX}/2026-06-15": {"type": "fixing", "index": SIX, "date": "2026-06-15", "value": 0.0214},
    "date": {"type": "date", "date": "2026-06-16"},
    "credit_event/ACME": {
        "type": "credit_event",
        "name": "ACME",
        "date": "2026-06-12",
        "recovery": 0.12,
        "indices": [INDEX],
    },
}

FIELDS = {
    name: {field.encode_name: plain_type(field.type) for field in described.fields}
    for name, kind in {**TRADE_TYPES, **EVENT_TYPES, "tick": Tick}.items()
    if isinstance(described := types.type_info(kind), types.StructType)
}
TENORS = ("0D", "1D", "1W", "1M", "3M", "1Y", "30Y", "99Y", "100Y", "101Y", "5200W", "25000D", "term")
DATES = (
    *("0001-01-01", "1979-12-31", "1980-01-01", "1980-01", "2026-06-14", "2026-06-15", "2026-06-16"),
    *("2028-02-29", "2056-12-20", "2099-12-31", "2126-06-15", "2199-12-31", "2199-12", "9999-12-31"),
)
NAMES = (
    *("EUR", "USD", "XXX", "ESTR", "SOFR", "EUR-ESTER", "EUR-EURIBOR-1M", "USD-SOFR", "TARGET", "ACME"),
    *(SIX, INDEX, "ITRAXX-EUROPE-S1", "ITRAXX-EUROPE-S189", "", " ", "ß" * 100, "\ud800", "\x00"),
)
NUMBERS = (0, 1, -1, 2, 30, 31, 100, 10_000, 2**63, 5e-324, 1e-10, 1e-6, -0.1, 0.03, 0.999999, 5, 1e15, 1e308)


def dictionary() -> list[str]:
    """Words that libFuzzer puts into its inputs."""
    fields = {f'"{field}":' for each in FIELDS.values() for field in each}
    parts = {part for key in QUOTES for part in key.split("/")}
    syntax = ("null", "true", "NaN", "-Infinity", "1e999", "\\ud800", "\\u0000", "[[[[", '{"a":', "1E-99")
    return sorted({*fields, *parts, *FIELDS, *TENORS, *DATES, *syntax})
