"""Which shard a book belongs to, and which instance gets a shard."""

import zlib
from collections.abc import Collection, Mapping

LEAD_SHARD = 0  # its owner also publishes parameters and rejects, and runs the fits


def shard_of(book: str, shards: int) -> int:
    return zlib.crc32(book.encode(errors="replace")) % shards


def shard_of_output(topic: str, key: str, shards: int) -> int:
    if topic == "parameters":
        return LEAD_SHARD
    return shard_of(key.rpartition("/")[0] if topic == "prices" else key, shards)


def assign(held: Mapping[str, Collection[int]], shards: int) -> dict[str, list[int]]:
    """Equal shares, give or take one. Members keep what they hold where they can, since a move costs time."""
    members = sorted(held, key=lambda member: (-len(held[member]), member))
    least, spare = divmod(shards, len(members))
    room = {member: least + (place < spare) for place, member in enumerate(members)}
    free, shares = set(range(shards)), {}
    for member in members:
        shares[member] = sorted(free.intersection(held[member]))[: room[member]]
        free.difference_update(shares[member])
    for shard in sorted(free):
        shares[next(each for each in members if len(shares[each]) < room[each])].append(shard)
    return {member: sorted(share) for member, share in shares.items()}
