"""Fuzzes the cycle that follows a tick, a trade or an event."""

from fuzz.harness import main

if __name__ == "__main__":
    main("cycles")
