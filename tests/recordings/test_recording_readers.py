"""For tests/recordings/. Each fails until the readers trust a file that `tickdex record` wrote."""

from engine.instants import parse_instant
from feeds.files.reading import sources_at
from feeds.files.source import Hints, Reading
from feeds.files.timeline import Timeline
from feeds.intake import HEARTBEAT, HISTORY, Entry
from tests.recordings.test_lossless import entries_of, go_on, messages_in, whole_lines
from tests.support.messages import at, clock, json_lines, settlement, trade
from tests.support.short_day import MESSAGES


def test_a_file_cut_at_any_byte_is_read_up_to_its_last_whole_line(tmp_path):
    go_on(tmp_path, entries_of(MESSAGES[:6], MESSAGES[6:14], MESSAGES[14:20]))
    (path,) = tmp_path.glob("*.gz")
    data, whole = path.read_bytes(), messages_in(path)
    assert len(whole) == 20
    for size in range(len(data)):
        path.write_bytes(data[:size])
        assert messages_in(path) == whole[: whole_lines(data[:size])], size


def played(folder, reading):
    with Timeline(sources_at([folder], reading), reading) as timeline:
        return list(timeline.messages(timeline.end(lambda day: 2**62)))


def test_a_trade_between_old_history_and_the_first_heartbeat_is_replayed(tmp_path):
    now = int(parse_instant(at("2026-03-03 09:00")))
    past = [settlement("2025-10-01", "GCZ2025", 3900), clock("2025-10-01 22:30") | {"ticks": False}]
    journal = [
        Entry(1, now, HISTORY + "x", json_lines(past)),
        Entry(2, now, "market.x", json_lines([trade("2026-03-03 09:00", "GCJ2026", 4000)])),
        Entry(3, now, HEARTBEAT, b""),
    ]
    go_on(tmp_path, journal, "wall")
    assert played(tmp_path, Reading()) == messages_in(tmp_path)


def test_a_recording_without_a_clock_gets_none(tmp_path):
    go_on(tmp_path, entries_of(MESSAGES[:2]))
    assert played(tmp_path, Reading()) == messages_in(tmp_path)


def test_the_encoding_of_other_files_does_not_apply_to_a_recording(tmp_path):
    go_on(tmp_path, entries_of([clock("2026-03-03 09:00"), trade("2026-03-03 09:00", "MÜV2", 1)]))
    assert played(tmp_path, Reading(Hints(encoding="cp1252")))[1].symbol == "MÜV2"
