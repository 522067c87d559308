"""Public market data and reference results, which lie in a folder beside the checkout."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
_DATA = Path(os.environ.get("TICKCURVE_TEST_DATA", ROOT.parent / "shared" / "data"))


def data_file(name):
    if not (_DATA / name).exists():
        reason = f"the reference file {name} is absent; set TICKCURVE_TEST_DATA to its folder"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return _DATA / name


def case_folder(name):
    """One of the small inputs beside the market data, each with a known right result."""
    return data_file(f"../cases/{name}")


def data_rows(name):
    with data_file(name).open(newline="") as file:
        return list(csv.DictReader(file))


def membership_config(folder, names):
    """A config that gives each curve the quotes which the source gives it."""
    rows = data_rows(f"{folder}/curve_membership.csv")
    return "".join(
        f'[curves."{ours}"]\nquotes = {[row["key"] for row in rows if row["curve"] == theirs]}\n'
        for theirs, ours in names.items()
    )


def assert_curve_matches(message, folder, tolerance):
    """Interpolates a published curve as a subscriber would, and compares it with the source's factors."""
    rows, values = data_rows(f"{folder}/expected_curves.csv"), message["values"]
    wanted, pillars = (
        np.array(each, "datetime64[D]").astype(float)
        for each in ([row["date"] for row in rows], values["dates"])
    )
    factors = np.exp(np.interp(wanted, pillars, np.log(values["discount"])))
    assert len(rows) == 240
    assert factors == pytest.approx([float(row[message["name"]]) for row in rows], abs=tolerance)


def keyed_2012(row):
    tenor = row["tenor"]
    match row["curve"], row["instrument"]:
        case "EONIA", "deposit":
            return f"MM/RATE/EUR/{['ON', 'TN', 'SN'].index(tenor)}D/1D"
        case "EONIA", _:
            return f"IR_SWAP/RATE/EUR/{row['start'] or '2D'}/1D/{row['end'] or tenor}"
        case _, "deposit":
            return "MM/RATE/EUR/2D/6M"
        case _, "fra":
            return f"FRA/RATE/EUR/{tenor.partition('x')[0]}M/6M"
    return f"IR_SWAP/RATE/EUR/2D/6M/{tenor}"
