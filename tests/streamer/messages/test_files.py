import json
from datetime import date

import pytest

from core import InputError
from streamer.config import parse_config
from streamer.messages.files.inputs import Files
from streamer.messages.files.source import FileOptions
from streamer.messages.refusal import Refusal
from tests.support.markets import SIX, TODAY, swap

A, B = "IR_SWAP/RATE/EUR/2D/6M/1Y", "MM_FUTURE/PRICE/EUR/2026-12/XICE:FEI/3M"
PLAIN = f"date,key,value\n2026-06-15,{A},0.0271\n2026-06-15,{B},97.125\n"
HEADER = "id,book,type,index,side,notional,rate,start,end"


@pytest.fixture
def read(tmp_path):
    def read(kind, content, date=None, config="", **options):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        read.warnings = []
        paths = dict.fromkeys(("quotes", "trades", "fixings")) | {kind: str(path)}
        files = Files(parse_config(config), FileOptions(**options), read.warnings.append)
        return files.read(**paths, date=date, today=lambda: date_of_the_clock)

    date_of_the_clock = date(2030, 1, 2)
    return read


def refusals(entries):
    return {each.line: str(each.message) for each in entries if isinstance(each.message, Refusal)}


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r\n") + ",,\r\n\x1a",
        "Closing marks\n\n" + PLAIN.replace("date,key,value", " Date , KEY , Value "),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ",").replace("2026-06-15", "15.06.2026"),
        PLAIN.replace(",", "\t").replace("0.0271", "2.71%").replace("2026-06-15", "6/15/2026"),
        PLAIN.replace("0.0271", "271 bp").replace("2026-06-15", '"Jun 15, 2026"').replace("/1Y", "/12M"),
        "```csv\n" + PLAIN.replace("0.0271", "\uff12\uff0e\uff17\uff11\uff05") + "```",
        PLAIN.replace("0.0271", "2.71E-02").replace("2026-06-15", "15-Jun-26"),
        f"# ORE\n20260615 {A} 0.0271\n20260615   {B}\t97.125 # front\n",
        f"#datumDate,datumId,datumValue\n2026-06-15,{A},0.0271\n2026-06-15,{B},97.125",
        f"2026-06-15;{A};0,0271\n2026-06-15;{B};97,125",
        f"trade_date,{A},MM/RATE/EUR/2D/6M,{B}\n2026-06-15 00:00:00,0.0271,,97.125",
        f'{{"date":"2026-06-15","key":"{A}","value":0.0271}}\n\n{{"key":"{B}","value":97.125}}',
        f'[\n {{"date": "2026-06-15",\n  "key": "{A}", "value": 0.0271}},\n'
        f' {{"key": "{B}", "value": 97.125}}\n]',
    ],
)
def test_quotes_read_the_same_however_they_are_saved(read, content):
    inputs = read("quotes", content)
    assert inputs.date == TODAY
    assert {each.message["key"]: each.message["value"] for each in inputs.market()} == {A: 0.0271, B: 97.125}


def test_units_scale_rates_and_no_prices(read):
    ticks = read("quotes", PLAIN.replace("0.0271", "2.5") + f"2026-06-15,{A}1M,3%", units="percent").quotes
    assert [each.message["value"] for each in ticks] == [0.025, 97.125, 0.03]


def test_the_last_value_of_a_repeated_key_stands_with_a_warning(read):
    ticks = read("quotes", PLAIN + f"2026-06-15,{A.replace('1Y', '12M')},0.03").market()
    assert [each.message["value"] for each in ticks] == [97.125, 0.03]
    assert f"'{A}' (lines 2 and 4)" in read.warnings[0]


def test_of_several_dates_the_valuation_dates_rows_are_the_market(read):
    content = f"20260612 {B} 97\n20260615 {A} 0.02\n20260616 {A} 0.03\n"
    assert [each.message["value"] for each in read("quotes", content).market()] == [0.03]
    assert [each.message["value"] for each in read("quotes", content, TODAY).market()] == [0.02]
    assert [each.message["value"] for each in read("quotes", content, date(2026, 6, 14)).market()] == [97]
    assert "those of 2026-06-12 are used" in read.warnings[0]
    with pytest.raises(InputError, match="begins on 2026-06-12"):
        read("quotes", content, date(2026, 6, 1))


def test_a_bad_row_is_named_by_its_line_and_the_rest_are_read(read):
    rows = [
        f"2026-06-15,{A}1M,0,03",
        f"2026-06-15,{A}2M,#N/A",
        f"46188,{A}3M,0.03",
        '2026-06-15,"open,1',
        "2026-06-15,,1",
    ]
    ticks = read("quotes", PLAIN + "\n".join([*rows, f"2026-06-15,{A}4M,0.04"])).quotes
    causes = ["under no heading", "must be a number", "spreadsheet's day number", "not closed", "has no key"]
    assert [cause in refusals(ticks)[line] for line, cause in enumerate(causes, 4)] == [True] * 5
    assert len(ticks) == 8


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04...", "damaged.*save it again"),
        (PLAIN.encode() + "# \u041a\u0443\u0440\u0441".encode("cp1251"), "line 4 is not UTF-8.*--encoding"),
        ("# \xe9\n".encode() + b"# \xe9\n" + PLAIN.encode(), "line 2 is not UTF-8.*mixes several"),
        (b"\xd0\xcf\x11\xe0...", "old .xls workbook"),
        (f"Marks\nkey,vaule\n{A},0.02", "line 2.*Did you mean value for 'vaule'"),
        ("tenor,rate\n1Y,0.02", "CSV with the columns key, value"),
        ("key,value,Value\nA,1,2", "two columns mean 'value'"),
        (PLAIN.replace("2026-06-15", "01/02/2026"), "line 2.*--date-order"),
    ],
)
def test_an_unreadable_file_is_an_error_that_names_the_cure(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read("quotes", content)


def test_options_settle_what_a_file_leaves_open(read):
    content = ("\xe9\n" + PLAIN.replace("2026-06-15", "01/02/2026")).encode("cp1252")
    assert read("quotes", content, encoding="cp1252", date_order="dmy").date == date(2026, 2, 1)
    assert read("quotes", content, encoding="cp1252", date_order="mdy").date == date(2026, 1, 2)
    assert read("quotes", f"key;value\n{B};97,125", decimal="comma").quotes[0].message["value"] == 97.125
    with pytest.raises(InputError, match="reads two ways"):
        read("quotes", f"key;value\n{B};97,125")


@pytest.mark.parametrize(
    "row",
    [
        f"S1,rates,swap,{SIX},pay,1e7,0.025,2026-06-17,2036-06-17",
        f'S1,rates,Swap,{SIX},PAY,"10,000,000.00",2.5%,17 June 2026,17/06/2036',
        f"S1,rates,swap,{SIX},Pay,10m,250bp,20260617,2036/6/17",
        f"S1,rates,swap,{SIX},pay,\u20ac10\u00a0000\u00a0000,.025,17-Jun-26,17-Jun-36",
    ],
)
def test_a_csv_row_is_a_trade(read, row):
    assert [each.message for each in read("trades", f"{HEADER},spread\n{row},").trades] == [swap()]


def test_cells_take_the_types_of_their_fields(read):
    row = f"007,rates,swap,{SIX},pay,1e7,-0.001,2D,10Y,TRUE,2.0,act/360,Modified Following,(5k)"
    content = f"{HEADER},End of month,payment_lag,fixed_day_count,roll,fee\n{row}"
    expected = swap("007", rate=-0.001, start="2D", end="10Y", end_of_month=True, payment_lag=2, fee=-5000)
    expected |= {"fixed_day_count": "ACT/360", "roll": "modified_following", "trade_date": "2026-06-15"}
    assert read("trades", content, TODAY).trades[0].message == expected


def test_an_unknown_column_is_refused_until_it_is_ignored_by_name(read):
    content = f'{HEADER},Floor,Remarks\nS1,rates,swap,{SIX},pay,1e7,0.025,2026-06-17,2036-06-17,0,"A\nBank"'
    assert "--ignore-column 'floor'" in refusals(read("trades", content).trades)[2]
    assert read("trades", content, ignore_columns=("Floor",)).trades[0].message == swap()


@pytest.mark.parametrize(
    "content",
    [
        "date,index,value\n2026-06-12,EUR-ESTR,1.9",
        "2026-06-12 EUR-ESTER 1.9",
        "Date;EUR-ESTER\n12.06.2026;1,9",
        '{"type":"fixing","index":"EUR-ESTER","date":"2026-06-12","value":1.9}',
    ],
)
def test_fixings_get_the_record_key_that_fits_them(read, content):
    (entry,) = read("fixings", content, fixing_units="percent").events
    assert (entry.key, entry.message["value"]) == ("fixing/EUR-ESTER/2026-06-12", 0.019)


def test_a_date_event_among_the_fixings_sets_the_date(read):
    assert read("fixings", '{"type":"date","date":"2026-06-15"}').date == TODAY
    assert read("fixings", "").date == date(2030, 1, 2)


def test_likely_slips_get_a_warning(read):
    rows = [
        f"{name},{book},swap,{SIX},pay,1e7,0.025,2D,10Y" for name, book in (("A", "rates"), ("B", "Rates"))
    ]
    for kind, content, warning in (
        ("trades", "\n".join([HEADER, *rows]), "the books 'Rates' and 'rates' look alike"),
        ("trades", HEADER, "holds no rows"),
        ("fixings", "20260612 EURIBOR-6M 0.02", "unknown indices are not used: 'EURIBOR-6M'"),
    ):
        read(kind, content)
        assert [warning in each for each in read.warnings] == [True]


def test_a_western_code_page_is_guessed_aloud_and_another_is_named(read):
    content = f"{HEADER}\nS1,{{}},swap,{SIX},pay,1e7,0.025,2D,10Y".format
    assert read("trades", content("Z\xfcrich").encode("cp1252")).trades[0].message["book"] == "Z\xfcrich"
    assert "line 2 is not UTF-8" in read.warnings[0]
    polish = read("trades", content("\u0141\xf3d\u017a").encode("cp1250"), encoding="cp1250")
    assert (polish.trades[0].message["book"], read.warnings) == ("\u0141\xf3d\u017a", [])
    read("trades", content("Z\xfcrich"), encoding="cp1252")
    assert "looks like UTF-8" in read.warnings[0]


def test_json_that_was_converted_from_csv_reads_as_the_csv_does(read):
    row = swap(type="Swap", side="PAY", notional="10m", rate="2.5%", start="17 Jun 2026")
    content = json.dumps([{name.title(): value for name, value in row.items()}], indent=4).encode("utf-16")
    assert read("trades", content).trades[0].message == swap()


def test_fractions_months_and_steps_take_the_spellings_of_other_cells(read):
    content = "id;book;type;attach;month;notional_steps\nT;b;tranche;3%\nF;b;future;;Jun-27\n"
    tranche, future, stepped = read("trades", content + 'S;b;swap;;;"17.06.2028=1,5m;2030-06-17=8e5"').trades
    assert (tranche.message["attach"], future.message["month"]) == (0.03, "2027-06")
    assert stepped.message["notional_steps"] == "2028-06-17=1500000.0;2030-06-17=8e5"


@pytest.mark.parametrize(
    "written", ["6/15/2026 1:30:00 PM", "15. Juni 2026 13:30:00", "Monday, June 15, 2026 1:30:00\u202fpm"]
)
def test_a_time_may_follow_any_spelling_of_its_date(read, written):
    (tick,) = read("quotes", f"time;key;value\n{written};{A};0.02").quotes
    assert (tick.date, tick.message["time"]) == (TODAY, "2026-06-15T13:30:00")


def test_a_ticker_is_known_in_any_case(read):
    config = f'tickers.EUSA1 = {{key = "{A}", units = "percent"}}'
    assert read("quotes", "key,value\neusa1,2.5", config=config).quotes[0].message == {
        "key": A,
        "value": 0.025,
    }


def test_nothing_doubtful_passes_in_silence(read):
    assert list(refusals(read("quotes", PLAIN + f"#N/A,{A}1M,0.03\n# a, comment").quotes)) == [4]
    read("quotes", PLAIN.replace("date", "dte"))
    assert "'dte' is passed over. Did you mean date?" in read.warnings[0]
    read("trades", f"{HEADER}\nS1,rates,swap,{SIX},pay,500.000,45bp,2D,10Y".replace(",", ";"))
    assert "give --decimal comma" in read.warnings[0]


def test_a_misspelt_kind_of_key_is_named_and_other_asset_classes_are_not(read):
    heads = ("IR_SWOP", "IR_SWOP", "CC_BASIS_SWAP", "FX", "BMA_SWAP", "FX_OPTION", "CDS_INDEX")
    read(
        "quotes", "key,value\n" + "".join(f"{head}/RATE/EUR/{years}Y,1\n" for years, head in enumerate(heads))
    )
    assert [each.partition(": ")[2] for each in read.warnings] == [
        "keys that begin with 'IR_SWOP' are passed over. Did you mean IR_SWAP?"
    ]
