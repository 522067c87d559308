import json

from streamer.kafka.state import RunState
from streamer.messages.records import OutputRecord
from tests.support.reference import ROOT

STORED = json.loads((ROOT / "tests" / "stored" / "state-v1.json").read_text())


def loaded(records):
    state = RunState()
    for key, value in records:
        state.load(key.encode(), None if value is None else json.dumps(value).encode())
    return state


def test_stored_records_of_version_1_open_whole():
    state = loaded(STORED)
    assert state.epoch == 1781514000000
    assert state.rejected == {("quotes", 0): 82, ("trades", 0): 7}
    assert state.outputs == {("books", "a/b"), ("prices", "a/b/0")}


def test_what_is_written_today_is_version_1():
    state, gone = RunState(), OutputRecord("books", "gone", None)
    outputs = [
        OutputRecord("books", "a/b", b"{}"),
        OutputRecord("prices", "a/b/0", b"{}"),
        OutputRecord("rejects", None, b"{}"),
    ]
    records = [
        state.begin(1781514000000),
        *state.added([*outputs, gone._replace(value=b"{}")]),
        *state.settled([gone, *outputs], {("quotes", 0): 82, ("trades", 0): 7}),
    ]
    assert [[key, value and json.loads(value)] for _, key, value in records] == STORED


def test_the_epoch_rises_even_if_the_clock_goes_back():
    state = loaded(STORED)
    state.begin(5)
    assert state.epoch == 1781514000001


def test_a_damaged_record_is_passed_over(caplog):
    caplog.set_level("WARNING")
    assert (
        loaded([*STORED, ["epoch", {"v": 1, "epoch": "x"}], ["rejected", []]]).rejected
        == loaded(STORED).rejected
    )
    assert caplog.messages == ["passed over a damaged state record"] * 2
