"""Output messages made by hand, for the readers of output topics."""

from aiokafka.admin import NewTopic

from streamer.kafka.cluster import Cluster

NOON = "2026-06-15T12:00:00.000Z"
NOON_MS = 1_781_524_800_000


def output(kind, epoch=1, seq=1, /, **fields):
    header = {"type": kind, "v": 1, "date": "2026-06-15", "time": NOON, "epoch": epoch, "seq": seq}
    return header | {"inputs": {}, "status": "ok", "reasons": []} | fields


def book(name, epoch=1, seq=1, **fields):
    pv = fields.get("pv", {"EUR": 1.0})
    usual = {"pv": pv, "dv01": dict.fromkeys(pv, 2.0), "trades": 1, "unpriced": 0, "discount_curves": []}
    return output("book", epoch, seq, book=name, **usual | fields)


def chunk(name, number, chunks, epoch=1, seq=1, currency="EUR"):
    """Its record key and its message, with one trade whose id says where it is from."""
    columns = {"id": [f"{epoch}.{seq}.{number}"], "currency": [currency], "pv": [1.0]}
    columns |= {each: [None] for each in ("par", "upfront", "error")}
    return f"{name}/{number}", output(
        "prices", epoch, seq, book=name, chunk=number, chunks=chunks, columns=columns
    )


def reject(offset, epoch=1, seq=1, **fields):
    usual = {"reason": "malformed", "detail": "no JSON", "topic": "quotes", "partition": 0, "offset": offset}
    return output("reject", epoch, seq, **usual | fields)


async def create(site, *topics, partitions=1):
    async with Cluster(site.bootstrap, site.prefix).admin() as admin:
        await admin.create_topics([NewTopic(site.prefix + each, partitions, 1) for each in topics])
        while not {site.prefix + each for each in topics} <= set(await admin.list_topics()):
            continue
