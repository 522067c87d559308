"""Limits on input, each well above real use. Past one, it is refused as ``too_large`` or ``over_limit``."""

MAX_MOVE_BYTES = 1_000_000  # a quotes record; Kafka's own default limit is a little above
MAX_MOVE_TICKS = 50_000  # more than fit in it, unless they are not ticks
MAX_RECORD_BYTES = 65_536  # a trade or an event
MAX_NESTING = 8  # the messages themselves nest two deep
MAX_QUOTE_KEYS = 100_000  # those of asset classes that are passed over do not count
MAX_RATES_KEYS = 10_000  # among them; curves are solved with dense matrices
MAX_TRADES = 2_000_000
MAX_BOOKS = 10_000
# Rejects of one topic that are published at once. The rest are counted, and summed up in one more.
MAX_REJECTS_AT_ONCE = 10_000
MAX_LIVE_TICK_REJECTS_AT_ONCE = 1000  # unlike a book's trades, a feed's bad ticks repeat themselves
MAX_OUTPUT_BYTES = 1_000_000
MAX_FILE_BYTES = 1 << 30
