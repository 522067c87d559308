import re
import subprocess
import sys
from typing import get_args

from core.instruments.catalogue import TRADE_TYPES
from streamer.config import Config, parse_config
from streamer.messages.outputs import ReasonCode
from streamer.messages.refusal import RejectReason
from tests.support.reference import ROOT


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_the_library_example_runs():
    example = "".join(blocks("library", "python"))
    assert subprocess.run([sys.executable, "-c", example], capture_output=True, check=False).returncode == 0


def test_the_config_examples_open_and_the_first_holds_the_defaults():
    shown, defaults = parse_config("\n".join(blocks("configuration", "toml"))), Config()
    for section in (
        "kafka",
        "valuation",
        "output",
        "stale_after",
        "ranges",
        "spikes",
        "metrics",
        "slow_lane",
    ):
        assert getattr(shown, section) == getattr(defaults, section)


def test_every_trade_field_and_reason_is_described():
    fields = {field for kind in TRADE_TYPES.values() for field in kind.__struct_fields__}
    assert [
        each for each in fields if f"`{each}`" not in "".join(map(page, ("trades", "credit", "tranches")))
    ] == []
    reasons = (*get_args(ReasonCode), *get_args(RejectReason))
    assert [each for each in reasons if f"`{each}`" not in page("messages")] == []


def test_links_lead_somewhere():
    for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text()):
            linked = path.parent / target if target else path
            assert linked.exists(), (path.name, target)
            if anchor:
                assert f"# {anchor.replace('-', ' ')}\n" in linked.read_text().lower(), (path.name, anchor)
