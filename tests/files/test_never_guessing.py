"""What could be read in two ways is refused, with the flag that settles it."""

from datetime import date

import pytest

from engine.errors import InputError
from feeds.files.source import Hints, Reading
from tests.support.files import as_workbook, read

DAILY = "date,symbol,settlement\n"
TIMED = "ts,symbol,price\n"
WEIGHTS = "date,index,symbol,weight\n"


@pytest.mark.parametrize(
    ("text", "flag", "value", "field", "expected"),
    [
        (f"{DAILY}02/03/2026,A,1\n04/03/2026,A,1", "date_order", "dmy", "date", "2026-03-02"),
        (f"{DAILY}02/03/2026,A,1", "date_order", "mdy", "date", "2026-02-03"),
        (f"{DAILY}26/03/02,A,1", "date_order", "ymd", "date", "2026-03-02"),
        (f"{TIMED}2026-07-01 09:30,A,1", "timezone", "America/Chicago", "ts", "2026-07-01T14:30:00Z"),
        (f"{TIMED}2026-07-01 12:30 AM,A,1", "timezone", "UTC+5:30", "ts", "2026-06-30T19:00:00Z"),
        (f"{TIMED}14:30:00Z,A,1", "date", date(2026, 3, 2), "ts", "2026-03-02T14:30:00Z"),
        ("date,settle\n2026-03-02,1", "symbol", "A", "symbol", "A"),
        ("date,symbol,price\n2026-03-02,A,1", "type", "settlement", "type", "settlement"),
        ("date,pair,rate\n2026-03-02,EURUSD,1", "source", "london", "source", "london"),
        ("Date,USD,JPY\n2026-03-02,1.1,170", "symbol", "EUR", "pair", "EURUSD"),
        ("2026-03-02,x,A,30", "columns", "date,-,symbol,settle", "price", 30),
        ("Tag,Name,KURS\n2026-03-02,A,30", "columns", "date=Tag,symbol=Name,close=Kurs", "price", 30),
        (f'{DAILY}2026-03-02,A,"1,234"', "decimal", "comma", "price", 1.234),
        ("date;symbol;settle\n2026-03-02;A;1.234", "decimal", "comma", "price", 1234),
        ("date\tsymbol\tsettle\n02.03.2026\tA\t24.150", "decimal", "comma", "price", 24150),
        (f"{DAILY}2026-03-02,A,110'165", "decimal", "point", "price", 110165),
        (f"{DAILY}2026-03-02,Ѓ,1".encode("cp1251"), "encoding", "cp1251", "symbol", "Ѓ"),
    ],
)
def test_the_error_names_the_flag_that_settles_it(tmp_path, text, flag, value, field, expected):
    others = {"source": "london"} if value == "EUR" else {}
    with pytest.raises(InputError, match=rf"input\.csv.*--{flag.replace('_', '-')}"):
        read(tmp_path, text, **others)
    assert read(tmp_path, text, **others, **{flag: value})[0][field] == expected


@pytest.mark.parametrize(
    ("text", "flags", "field", "expected"),
    [
        (f"{DAILY}02/03/2026,A,1\n02/13/2026,A,1", {}, "date", "2026-02-03"),
        (f"{DAILY}02.03.2026,A,1", {}, "date", "2026-03-02"),
        (f"{DAILY}02.03.2026,A,1", {"date_order": "mdy"}, "date", "2026-02-03"),
        (f"{DAILY}26-Mar-02,A,1", {"date_order": "ymd"}, "date", "2026-03-02"),
        (f"{DAILY}2026-03-02,A,1", {"date_order": "dmy", "date": date(2020, 1, 1)}, "date", "2026-03-02"),
        (f"{DAILY}2026-03-02,A,1", {"symbol": "B"}, "symbol", "A"),
        (f"{TIMED}1772461800.123,A,1", {}, "ts", "2026-03-02T14:30:00.123Z"),
        (f"{TIMED}1772461800.123456789,A,1", {}, "ts", "2026-03-02T14:30:00.123456789Z"),
        (f"{TIMED}20260302143000,A,1", {"timezone": "UTC"}, "ts", "2026-03-02T14:30:00Z"),
        (f"{TIMED}2026-03-02 14:30+01:00,A,1", {"timezone": "UTC"}, "ts", "2026-03-02T13:30:00Z"),
        ("date,time,ms,sym,px\n2026-03-02,14:30:00Z,250,A,1", {}, "ts", "2026-03-02T14:30:00.25Z"),
        ("Date,Ticker,Last,Settle\n2026-03-02,A,1,2", {}, "price", 2),
        ("Date,Ticker,Last,Settle\n2026-03-02,A,1,2", {"columns": "settle=LAST"}, "price", 1),
        ("ex date,symbol,dividend\n2026-03-02,A,£0.12", {}, "currency", "GBP"),
        ("ex date,symbol,amount,tax (%)\n2026-03-02,A,1,26.375", {}, "tax_rate", 0.26375),
        ("ex date,symbol,amount,tax (%)\n2026-03-02,A,1,15%", {}, "tax_rate", 0.15),
        (f"{DAILY}2026-03-02,MU\u0308N\u200b,1", {}, "symbol", "MÜN"),
        ("date,symbol,close,name\n2026-03-02,MÜN,1,".encode() + b"\xe9", {}, "symbol", "MÜN"),
    ],
)
def test_what_the_file_or_a_flag_settles_is_read(tmp_path, text, flags, field, expected):
    assert read(tmp_path, text, **flags)[0][field] == expected


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (f"{DAILY}13/03/2026,A,1\n03/14/2026,A,1", "line 3: .* not in the order"),
        (f'{DAILY}2026-03-02,A,1.5\n2026-03-03,A,"1,5"', "line 3: .* decimal point"),
        (f"{DAILY}2026-03-02,A,30,5", "4 cells under 3 columns"),
        (f"{DAILY}2026-03-02,A,30%", "is a percentage"),
        (f"{DAILY}2026-03-02,A,3$0", "not a number"),
        (f"{DAILY}2026-03-02,#REF!,30", "error value"),
        (f"{DAILY},A,30", "`date`"),
        ("Date,Ticker,Last,Settle\n2026-03-02,A,1,", "`Settle` is empty"),
        ("type,date,ex_date,symbol,amount\ndividend,2026-03-02,,A,1", "`ex_date`"),
        ("ex date,symbol,dividend (%)\n2026-03-02,A,5", "fit no message type"),
        ("ex date,symbol,amount,currency\n2026-03-02,A,£1,GBp", "not in the row's currency"),
        ("ts,symbol,price,id\n1772461800,A,1,1.23457E+11", "has been rounded"),
        (f"{TIMED}2026-11-01 01:30,A,1", "twice or never"),
        (f"{TIMED}2026-03-08 02:30,A,1", "twice or never"),
        (f"2026-03-02,A,30\n{DAILY}2026-03-03,A,31", "line 1: .* above the header"),
        ("date,symbol,close,close\n2026-03-02,A,1,2", "two columns"),
        ("date,EURUSD,EUR/USD\n2026-03-02,1,2", "two columns give EURUSD"),
        ('date,symbol,close,name\n2026-03-02,A,1,"x\n2026-03-03,A,2,y"\n', "a quote is left open"),
        (f"{WEIGHTS}2026-03-02,X,A,0.5\n2026-03-02,X,A,0.4", "already in this composition"),
        ("date,index,symbol,ffmc,adv,monthly_volumes\n2026-03-02,X,A,1,1,910 000 870 000", "thousands"),
        (as_workbook([["ex date", "symbol", "amount", "tax"], ["2026-03-02", "A", 1, "=1/4"]]), "'=1/4'"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "workbook",
)
def test_what_would_be_misread_is_refused(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, text, date=date(2026, 1, 5), timezone="America/Chicago", source="london")


@pytest.mark.parametrize(
    "flags", [{"timezone": "EST"}, {"timezone": "Mars"}, {"encoding": "zip"}, {"type": "quote"}]
)
def test_a_senseless_flag_is_named(flags):
    with pytest.raises(InputError, match=f"--{next(iter(flags))}"):
        Hints(**flags)


@pytest.mark.parametrize(("value", "shown"), [(0.25, "0%"), (25, '0"%"'), (25, "General")])
def test_a_spreadsheets_percentage_is_divided_once(tmp_path, value, shown):
    book = as_workbook(
        [["date", "index", "symbol", "Weight %"], [date(2026, 3, 2), "X", "A", value]], {"D2": shown}
    )
    assert read(tmp_path, book)[0]["weights"] == {"A": 0.25}


def test_a_header_with_other_columns_is_never_skipped(tmp_path):
    text = "ts,symbol,price,size\n1772461800,A,30,5\nts,symbol,size,price\n1772461801,A,5,30\n"
    with pytest.raises(InputError, match="line 3: a second header"):
        read(tmp_path, text, Reading(skip_bad=True))


@pytest.mark.parametrize(
    ("bad", "kept"),
    [
        ("2026-03-02,X,B,abc", "Y"),
        ("2026-03-02,X,B,0,5", "Y"),
        ("soon,X,B,0.5", "Y"),
        ("2026-03-02,,B,1", ""),
        ("Total,,,1", "XY"),
    ],
)
def test_a_skipped_row_leaves_no_partial_composition(tmp_path, bad, kept):
    reading = Reading(skip_bad=True)
    found = read(tmp_path, f"{WEIGHTS}2026-03-02,X,A,0.5\n2026-03-02,Y,A,1\n{bad}\n", reading)
    assert [message["index"] for message in found] == list(kept)
    assert reading.rows - reading.skipped.total() == len(kept)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("date,symbol,close,Dividends,Open\n2026-03-02,A,1,2,3", "columns not used: Dividends, Open"),
        (f"{DAILY}2026-03-02,A,1\n2026-03-02,A,2", "line 3 replaces line 2, the settlement A of 2026-03-02"),
        (f"{DAILY}2026-03-02,Ü,1".encode("cp1252"), "see --encoding"),
        (DAILY, "holds no rows"),
    ],
)
def test_what_is_passed_over_is_noted(tmp_path, text, note):
    read(tmp_path, text, reading := Reading())
    assert [found[-len(note) :] for found in reading.notes] == [note]


def test_flags_for_another_file_do_not_change_a_vendors(tmp_path):
    flags = {"symbol": "USDJPY", "timezone": "Asia/Tokyo"}
    [quote] = read(tmp_path, "20260302 093000250,1.1,1.2,0", name="DAT_ASCII_EURUSD_T_202603.csv", **flags)
    [price] = read(tmp_path, "Date,Settle\n2026-03-02,1", name="CME_SIK2026.csv", **flags)
    assert (quote["pair"], quote["ts"], price["symbol"]) == ("EURUSD", "2026-03-02T14:30:00.25Z", "SIK2026")


def test_a_month_in_a_files_name_is_no_contract(tmp_path):
    with pytest.raises(InputError, match="--symbol"):
        read(tmp_path, "Date,Settle\n2026-01-05,1", name="SILVER_JAN2026.csv")
