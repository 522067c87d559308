import pytest

from benchmarks.cap_smiles import cap_surface, fitted


@pytest.mark.history
def test_both_drivers_fit_the_real_euribor_smile_far_better_than_g2pp():
    surface = cap_surface("EUR 6M, 2016-02-05")
    quotes = tuple(
        f"CAPFLOOR/*/{term}Y/6M/0/0/{strike}"
        for term in (2, 5, 10)
        for strike in (0.005, 0.01, 0.02, 0.03, 0.05)
    )
    fits = {model: fitted(surface, model, quotes) for model in ("G2++", "Variance Gamma", "Gamma")}
    assert {len(each.keys) for each in fits.values()} == {15}
    assert fits["Variance Gamma"].error < fits["Gamma"].error < min(5e-4, fits["G2++"].error / 3)
