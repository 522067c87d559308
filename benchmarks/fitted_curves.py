"""Svensson and Nelson-Siegel fits to every day of the ECB's AAA curve.

    python -m benchmarks.fitted_curves

Each day's 32 spot rates become the prices of zero-coupon bonds. An error is that of a spot rate.
"""

import time

import numpy as np

from tests.support.fitted import zero_rate_errors
from tests.support.reference import data_rows


def main() -> None:
    rows = data_rows("ts_ecb_aaa_curve/spot_pct.csv")
    print(
        f"| Method | Worst error of {len(rows)} days, bp | On | Median day's worst, bp | CPU for a fit, ms |"
    )
    print("|---|---|---|---|---|")
    for method in ("svensson", "nelson_siegel"):
        began = time.process_time()
        worst = zero_rate_errors(rows, method)
        each = 1e3 * (time.process_time() - began) / len(rows)
        day = rows[worst.argmax()]["date"]
        print(f"| {method} | {worst.max():.2f} | {day} | {np.median(worst):.2f} | {each:.1f} |")


if __name__ == "__main__":
    main()
