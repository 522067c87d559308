import pytest

from core import InputError
from streamer.config import parse_config
from streamer.messages.files.toml import read_config
from tests.support.reference import ROOT
from tests.support.tranches import SIMULATED, TRUTH

NAMED = '[scenarios."Z\u00fcrich"]\nrates = 0.01\n'
DYNAMICS = (ROOT / "tests" / "stored" / "dynamics-v1.toml").read_text()


@pytest.fixture
def read(tmp_path):
    def read(content, encoding=None):
        (path := tmp_path / "c.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
        read.warnings = []
        return read_config(str(path), encoding, read.warnings.append)

    return read


@pytest.mark.parametrize("saved", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_reads_alike_in_any_encoding_and_only_a_guess_warns(read, saved):
    content = NAMED.replace("\n", "\r\n").encode(saved)
    assert list(read(content).scenarios) == ["Z\u00fcrich"]
    assert ["line 1" in each and "--encoding" in each for each in read.warnings] == [True] * (
        saved == "cp1252"
    )
    assert (list(read(content, "cp1252").scenarios), read.warnings) == (["Z\u00fcrich"], [])


def test_letter_case_and_units_do_not_change_a_config(read):
    clean = parse_config(
        '[curves.EUR-ESTER]\ninterpolation = "log_linear"\n[ranges]\nrate = [-0.05, 0.3]\n'
        "[scenarios.Up]\nrates = {2Y = 0.0045}\n[models.EUR-hull-white]\nerrors = 'price'"
    )
    typed = read(
        '[Curves.eur-ester]\nINTERPOLATION = "Log-Linear"\n[RANGES]\nRate = ["-5%", "0.3"]\n'
        "[Scenarios.Up]\nRates = {2Y = '45 bp'}\n[Models.eur-Hull-White]\nErrors = 'Price'\n"
        "[Indices.usd-fedfunds]\nDay_Count = 'act/365f'"
    )
    for section in ("curves", "ranges", "scenarios", "models"):
        assert getattr(typed, section) == getattr(clean, section)
    assert typed.conventions.index("USD-FedFunds").day_count == "ACT/365F"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# top\nversion = 2", "line 2: version is 2"),
        ("[kafka]\nshards = 2\n\nprefx = 'a'", "line 4: kafka: .*Did you mean prefix"),
        ("[kafka]\nshards = 2\nprefix = 'a b'", "line 3: the topic prefix"),
        ("[kafka]\nshards = 2\nShards = 3", "line [23]: 'Shards' repeats shards"),
        ("[output]\n[curve.EUR-ESTER]", "line 2: .*Did you mean curves"),
        ("[spikes]\nrate = 1\n[ranges]\nshift = [\n0,\n1]\nrate = [1, 0]", "line 7: ranges.rate"),
        ("[credit.names.A]\ncoupon = 0\n[credit.names.B]\ncoupon = 5", "line 4: credit.names.B.coupon"),
        ("[curves.EUR-ESTER]\nquotes = [\n  'MM/*',\n  '10Y',\n]", "line 4: .*not a quote key"),
        ("[indices.CHF-X]\nspot_lag = 1\ncalendar = 'TARGT'", "line 3: .*Did you mean TARGET"),
        ("[tickers]\nA = 'MM/RATE/EUR/2D/6M'\nAB = {key = 'x', unit = 'bp'}", "line 3: .*Did you mean units"),
        ("[spikes]\nrate = 0,01", "line 2: not valid TOML.*decimal point"),
        ("[spikes]\nrate = 1%", 'line 2: not valid TOML.*"2.5%"'),
        ("[spikes]\nhold = True\n", "line 2: not valid TOML.*small letters"),
        ("[kafka]\nprefix = \u201ca\u201d", "line 2: not valid TOML.*straight"),
        ("\n[kafka", "line 2: not valid TOML"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, text, cause):
    with pytest.raises(InputError, match=rf"c\.toml {cause}"):
        read(text)


def test_the_dynamics_file_is_read_as_the_config_is(read, tmp_path):
    config, path = SIMULATED + 'dynamics = "d.toml"', tmp_path / "d.toml"
    path.write_bytes(DYNAMICS.title().replace("\n", "\r\n").encode("utf-16"))
    assert read(config).dynamics["SIM"] == TRUTH
    path.write_text(DYNAMICS.replace("kappa_z", "kapa_z"))
    with pytest.raises(InputError, match=r"c\.toml line 4: .*d\.toml line 5: .*Did you mean kappa_z"):
        read(config)
