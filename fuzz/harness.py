"""Runs a target under atheris, which steers libFuzzer by the coverage of ``core`` and ``streamer``."""

import argparse
import random
import sys
from importlib import import_module
from pathlib import Path

_LONGEST_INPUT = 4096  # bytes; the size limits have tests of their own
_STRUCTURED_SHARE = 0.5  # changed bytes alone seldom leave a trade that is still valid JSON


def main(name: str) -> None:
    parser = argparse.ArgumentParser(prog=f"python -m fuzz.{name}")
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--folder", type=Path, default=Path("build", "fuzz"), help="For corpus and findings.")
    parser.add_argument("findings", nargs="*", help="Files of an earlier run, to be tried again.")
    arguments = parser.parse_args()
    try:
        atheris = import_module("atheris")
    except ImportError:
        parser.error("atheris is not installed; install it with pip install atheris")
    # Only what is imported in here reports its coverage.
    with atheris.instrument_imports(include=["core", "streamer"]):
        from fuzz.seeds import dictionary
        from fuzz.targets import TARGETS

    target, folder = TARGETS[name](), arguments.folder / name
    corpus, words = folder / "corpus", folder / "dictionary"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    words.write_text("".join(f'"{_escaped(word)}"\n' for word in dictionary()))

    def mutate(data: bytes, longest: int, seed: int) -> bytes:
        draw = random.Random(seed)
        structured = draw.random() < _STRUCTURED_SHARE
        return target.vary(data, draw)[:longest] if structured else bytes(atheris.Mutate(data, longest))

    flags = {
        "max_total_time": arguments.seconds,
        "timeout": target.patience,
        "max_len": _LONGEST_INPUT,
        "dict": words,
        "artifact_prefix": f"{folder}/",
        "print_final_stats": 1,
    }
    command = [sys.argv[0], *(f"-{flag}={value}" for flag, value in flags.items())]
    atheris.Setup([*command, *(arguments.findings or [str(corpus)])], target.check, custom_mutator=mutate)
    atheris.Fuzz()


def _escaped(word: str) -> str:
    return "".join(f"\\x{byte:02x}" for byte in word.encode())
