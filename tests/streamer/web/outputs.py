"""Output messages as another instance would publish them."""

from streamer.clock import now_ms
from streamer.messages.times import iso_time
from tests.support.markets import TODAY

TEN = "IR_SWAP/RATE/EUR/2D/6M/10Y"


def message(type, *, epoch=1, seq=1, age=0, **fields):
    header = {"v": 1, "type": type, "date": str(TODAY), "time": iso_time(now_ms() - int(1000 * age))}
    return {**header, "epoch": epoch, "seq": seq, "inputs": {}, "status": "ok", "reasons": [], **fields}


def book(name, pv=1.0, **fields):
    usual = {"pv": {"EUR": pv}, "dv01": {"EUR": 0.0}, "trades": 1, "unpriced": 0, "discount_curves": []}
    return message("book", book=name, **usual | fields)


def hedge(name, ladder, hedges=(), **fields):
    return message("hedge", book=name, ladder={"EUR": ladder}, hedges=list(hedges), **fields)


def prices(name, values, chunk=0, chunks=1, **fields):
    columns = {
        "id": list(values),
        "currency": ["EUR"] * len(values),
        "pv": list(values.values()),
        "par": [0.025] * len(values),
        "error": ["no curve" if pv is None else None for pv in values.values()],
    }
    return message("prices", book=name, chunk=chunk, chunks=chunks, columns=columns, **fields)


def parameters(name, kind, values, keys=(), **fields):
    fit = {"max_error": 0.0, "keys": list(keys), "quotes": [], "errors": []}
    return message("parameters", name=name, kind=kind, values=values, unused=[], **{"fit": fit} | fields)
