import gzip
import random
import tracemalloc

import pytest

import tickdex
from tests.support.messages import at, clock, closes, json_lines, settlement, ticks, trade

DAYS = [settlement(f"2026-03-0{day}", "SIK2026", price) for day, price in [(2, 30), (3, 33), (4, 27)]]
OPEN = 1772526600


def replay(*sources, **options):
    return list(tickdex.replay(*sources, index="SOLSIER", start="2026-03-02", level=100, **options))


def trade_rows(count, step):
    return [f"{round((OPEN + number * step) * 1000)},SIK2026,{30 + number % 7}\n" for number in range(count)]


def test_daily_files_may_be_in_any_order():
    expected = {"2026-03-02": 100, "2026-03-03": 110, "2026-03-04": 90}
    assert closes(replay(DAYS[::-1], closes_only=True)) == expected


@pytest.mark.parametrize("disorder", [list.reverse, random.Random(1).shuffle])
def test_a_tick_file_out_of_order_gives_the_same_ticks(tmp_path, disorder):
    rows = trade_rows(9000, 5)
    disorder(rows)
    (tmp_path / "ticks").write_bytes(gzip.compress(("ts,symbol,price\n" + "".join(rows)).encode()))
    levels = list(ticks(replay(tmp_path / "ticks", DAYS[:1])).values())
    assert levels[:3000] == [round((30 + 3 * number % 7) / 0.3, 2) for number in range(3000)]


def test_a_recording_keeps_its_own_order_and_ends_at_its_last_clock():
    late = trade("2026-03-03 09:30:01", "SIK2026", 33)
    results = replay([DAYS[0], clock("2026-03-03 09:30:15"), late, clock("2026-03-03 09:30:30"), DAYS[1]])
    assert list(ticks(results).values()) == [100, 100, 110]


def test_a_daily_file_is_merged_into_a_recording():
    recording = [trade("2026-03-03 09:30:01", "SIK2026", 36), clock("2026-03-03 09:30:15")]
    results = replay(recording, DAYS[:2])
    assert list(ticks(results).values()) == [100] + [120] * 3120
    assert closes(results)["2026-03-03"] == 110


def test_a_settlement_moves_no_tick_of_its_own_day():
    assert set(ticks(replay(DAYS[:2])).values()) == {100}


@pytest.mark.parametrize("others", [[], [clock("2026-03-03 10:00")]])
def test_a_wrong_year_is_an_error_rather_than_years_of_ticks(tmp_path, others):
    path = tmp_path / "typo.jsonl"
    path.write_bytes(json_lines([DAYS[0], trade("2062-03-03 10:00", "SIK2026", 30), *others]))
    with pytest.raises(tickdex.InputError, match=r"typo.jsonl, line 2: .* days"):
        replay(path)


def test_memory_does_not_grow_with_a_tick_files_length(tmp_path, monkeypatch):
    monkeypatch.setattr("feeds.files.spool._IN_MEMORY", 1)
    monkeypatch.setattr("feeds.files.tables.bulk_csv._CHUNK_BYTES", 1 << 16)
    monkeypatch.setattr("feeds.files.stretches._MOST_ROWS", 2000)

    def peak(count):
        (tmp_path / "ticks.csv").write_text("ts,symbol,price\n" + "".join(trade_rows(count, 4000 / count)))
        tracemalloc.start()
        replay(tmp_path / "ticks.csv", DAYS[:1], closes_only=True)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    # The lesser of two, since an import or the interpreter's own tables may add to any one run.
    short, long = (min(peak(count), peak(count)) for count in (25_000, 100_000))
    assert long < 1.5 * short


def test_a_type_column_mixes_messages_in_one_table(tmp_path):
    (tmp_path / "mixed.csv").write_text(
        "type,date,ts,symbol,price\nsettlement,2026-03-02,,SIK2026,30\n"
        f"trade,,{at('2026-03-03 09:00')},SIK2026,33\n"
    )
    assert set(ticks(replay(tmp_path / "mixed.csv")).values()) == {110}
