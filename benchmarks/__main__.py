"""Runs every benchmark that has a peer, one after the other and each in a process of its own.

    python -m benchmarks [NAME ...]

Each stops unless both sides agree on what both compute. Those on Apache Kafka need Java 17 and Maven.
"""

import subprocess
import sys

NAMES = (
    *("tick_to_risk", "book_size", "recalibration", "mixed_desk", "options", "credit", "tranches"),
    *("model_fit", "bermudan", "cva", "examples", "latency", "intake", "scale_out", "slow_lane"),
)


def main() -> None:
    failed = []
    for name in sys.argv[1:] or NAMES:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
            failed.append(name)
    sys.exit(f"These failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
