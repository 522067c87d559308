"""``tickcurve price`` on each example, as a whole process, beside one that only imports its libraries.

python -m benchmarks.examples [--runs N]
"""

import argparse
import statistics
import subprocess
import sys

from benchmarks.race import print_target, timed
from tests.support.commands import COMMAND, example_files
from tests.support.reference import ROOT


def seconds(command: list[str], runs: int) -> float:
    def run() -> None:
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)

    return statistics.median(timed(run)[0] for _ in range(runs)) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    runs = parser.parse_args().runs
    bare = seconds([sys.executable, "-c", "import numpy, scipy.sparse, scipy.special"], runs)
    print(f"Importing NumPy and SciPy takes {bare:.2f} s")
    for folder in sorted(each.parent for each in ROOT.glob("examples/*/quotes.csv")):
        took = seconds([*COMMAND, "price", *map(str, example_files(folder))], runs)
        print_target(f"{folder.name}, {took / bare:.1f} times that", took, 1.5, "s", at_most=True)


if __name__ == "__main__":
    main()
