"""Fuzzes the decoder of ticks, trades and events."""

from fuzz.harness import main

if __name__ == "__main__":
    main("messages")
