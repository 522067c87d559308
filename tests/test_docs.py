import re
import runpy
import subprocess
import sys
from typing import get_args

import streamer
from streamer.config import Config, parse_config
from streamer.messages.refusal import RejectReason
from streamer.messages.status import ReasonCode
from streamer.trade_types import TRADE_TYPES
from tests.support.pages import PAGES, blocks, page
from tests.support.reference import ROOT


def test_the_library_example_runs():
    example = "".join(blocks("library", "python"))
    assert subprocess.run([sys.executable, "-c", example], capture_output=True, check=False).returncode == 0


def test_the_hedges_of_the_library_program_take_away_the_risk(capsys):
    runpy.run_path(ROOT / "examples" / "library.py", run_name="__main__")
    changes = dict(re.findall(r"(\w*hedged): (\S+)", capsys.readouterr().out.replace(",", "")))
    # Ten bp on ten million, for an annuity of somewhat under seven years.
    assert 60_000 < float(changes["unhedged"]) < 70_000
    assert abs(float(changes["hedged"])) < 100


def test_all_that_the_client_offers_is_described():
    methods = [name for name in vars(streamer.Publisher) if not name.startswith("_")]
    assert [each for each in (*streamer.__all__, *methods) if f"`{each}" not in page("client")] == []


def test_the_config_examples_open_and_the_first_holds_the_defaults():
    shown, defaults = parse_config("\n".join(blocks("configuration", "toml"))), Config()
    for section in (
        "kafka",
        "valuation",
        "output",
        "stale_after",
        "ranges",
        "spikes",
        "widths",
        "metrics",
        "slow_lane",
    ):
        assert getattr(shown, section) == getattr(defaults, section)


def test_every_trade_field_and_reason_is_described():
    fields = {field for kind in TRADE_TYPES.values() for field in kind.__struct_encode_fields__}
    manual = "".join(path.read_text() for path in PAGES)
    assert [each for each in fields if f"`{each}`" not in manual] == []
    reasons = (*get_args(ReasonCode), *get_args(RejectReason))
    assert [each for each in reasons if f"`{each}`" not in page("messages")] == []


def test_links_lead_somewhere():
    for path in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text()):
            linked = path.parent / target if target else path
            assert linked.exists(), (path.name, target)
            if anchor:
                assert f"# {anchor.replace('-', ' ')}\n" in linked.read_text().lower(), (path.name, anchor)
