"""How objects pass between the service and its own workers, on pipes that nothing else can write to."""

import pickle
import struct

HEADER = struct.Struct("<Q")  # the length of what follows


def framed(value: object) -> bytes:
    data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(data)) + data
