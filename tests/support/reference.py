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
