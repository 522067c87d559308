"""The accepted version of each trade and event, which compaction loses once an amendment is refused."""

from streamer.messages.records import InputRecord

Place = tuple[str, bytes]  # the topic and the record key


class Versions:
    """``endangered`` holds the accepted value of each key whose last record was refused.

    ``saved`` is what an earlier run found endangered. It counts only where a refused record is still there,
    so that it cannot bring back a trade that has since been cancelled.
    """

    def __init__(self) -> None:
        self.endangered: dict[Place, bytes] = {}
        self.saved: dict[Place, bytes] = {}
        self._accepted: dict[str, dict[bytes, bytes]] = {"trades": {}, "events": {}}

    def accepted(self, record: InputRecord) -> None:
        key = record.key or b""
        if record.value is None:
            self._accepted[record.topic].pop(key, None)
        else:
            self._accepted[record.topic][key] = record.value
        if self.endangered or self.saved:
            self.endangered.pop((record.topic, key), None)
            self.saved.pop((record.topic, key), None)

    def trade(self, trade_id: str) -> bytes | None:
        return self._accepted["trades"].get(trade_id.encode())

    def stand_in(self, refused: InputRecord) -> InputRecord | None:
        """The saved version of a key that has had no accepted record."""
        value = self.saved.pop((refused.topic, refused.key or b""), None)
        return None if value is None else refused._replace(value=value)

    def refused(self, record: InputRecord) -> None:
        if record.key and (value := self._accepted[record.topic].get(record.key)):
            self.endangered[record.topic, record.key] = value
