"""Fuzzes the parsers of quote keys."""

from fuzz.harness import main

if __name__ == "__main__":
    main("keys")
