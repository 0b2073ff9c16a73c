"""Journal entries through the recorder, with no broker."""

import zlib
from random import Random

import pytest

from engine.errors import InputError
from engine.messages.codec import encode
from engine.messages.inputs import SetAside
from feeds.files.reading import sources_at
from feeds.files.source import Reading
from feeds.intake import Entry, Intake, IntakeState
from tests.recordings.tools import files_in, replayed
from tests.recovery.scenario import RULEBOOKS, deliveries
from tests.recovery.simulation import Calculation, journal_of
from tests.support.messages import clock, json_lines, settlement
from tests.support.short_day import MESSAGES
from tickdex.recording import recorder_in
from tickdex.store.format import Snapshot


def entries_of(*batches):
    return [Entry(number, number, "market.x", json_lines(batch)) for number, batch in enumerate(batches, 1)]


def go_on(folder, journal, mode="feed", *, at_once=1, most=None):
    with recorder_in(folder, mode) as recorder:
        end = len(journal) if most is None else min(recorder.position + most, len(journal))
        while recorder.position < end:
            recorder.take(journal[recorder.position : min(recorder.position + at_once, end)])
            recorder.write()
        return recorder.position


def messages_in(path):
    reading = Reading()
    return [message for source in sources_at([path], reading) for _, message in source.messages]


def garbled(sent, random):
    """With a changed byte in a few lines: most become malformed, and some say something else."""
    for delivery in sent:
        if delivery.subject.startswith("market.") and delivery.lines and random.random() < 0.2:
            line = bytearray(random.choice(delivery.lines))
            line[random.randrange(len(line))] = random.choice(b'\0\n"\\\xff{}, x')
            delivery = delivery._replace(lines=[*delivery.lines, bytes(line)])
        yield delivery


@pytest.mark.parametrize(("seed", "mode"), [(1, "feed"), (2, "wall"), (3, "feed")])
def test_record_then_replay_is_lossless_however_often_the_recorder_dies(tmp_path, seed, mode):
    random, bookmark = Random(seed), tmp_path / ".bookmark.json"
    journal = journal_of(garbled(deliveries(seed, mode, days=2), random))
    position = go_on(tmp_path, journal, mode, most=0)
    while position < len(journal):
        before = bookmark.read_bytes()
        position = go_on(tmp_path, journal, mode, at_once=random.randint(5, 30), most=random.randint(1, 30))
        if random.random() < 0.3:  # it died before its bookmark was saved
            bookmark.write_bytes(before)
            position = 0

    rejections = []
    taken = list(Intake(IntakeState(mode), rejections.append).read(journal))
    read = messages_in(tmp_path)
    assert [message for message in read if not isinstance(message, SetAside)] == taken
    assert len(read) - len(taken) == len(rejections) > 0
    live = list(map(encode, Calculation(Snapshot.blank(mode)).run(journal)))
    assert len(live) > 50
    assert replayed(tmp_path, RULEBOOKS) == live


def test_a_recorder_that_died_while_naming_its_first_file_goes_on(tmp_path):
    facts = [[settlement("2026-03-02", f"S{number}", 1)] for number in range(3)]
    journal = entries_of(*facts, [clock("2026-03-02 10:00")], [clock("2026-03-03 10:00")])
    go_on(tmp_path / "clean", journal)
    folder = tmp_path / "crashed"
    go_on(folder, journal, most=1)
    before = (folder / ".bookmark.json").read_bytes()
    go_on(folder, journal)
    (folder / ".bookmark.json").write_bytes(before)
    go_on(folder, journal, most=1)
    assert list(files_in(folder)) == ["start.jsonl.gz"]
    go_on(folder, journal)
    assert files_in(folder) == files_in(tmp_path / "clean")


def test_earlier_days_may_be_moved_away_but_the_last_must_be_whole(tmp_path):
    journal = entries_of(*([clock(f"2026-03-0{number} 10:00")] for number in (2, 3, 4)))
    go_on(tmp_path, journal, most=2)
    (tmp_path / "2026-03-02.jsonl.gz").unlink()
    go_on(tmp_path, journal)
    last = tmp_path / "2026-03-04.jsonl.gz"
    last.write_bytes(last.read_bytes()[:-3])
    with pytest.raises(InputError, match=r"2026-03-04\.jsonl\.gz is missing or cut short"):
        go_on(tmp_path, journal)


def whole_lines(data):
    """Counted with zlib alone."""
    text = b""
    while data:
        member = zlib.decompressobj(31)
        text += member.decompress(data)
        data = member.unused_data
    return text.count(b"\n")


def test_a_file_cut_at_any_byte_gives_its_whole_lines_unless_the_cut_is_in_a_gzip_header(tmp_path):
    go_on(tmp_path, entries_of(MESSAGES[:6], MESSAGES[6:14], MESSAGES[14:20]))
    (path,) = tmp_path.glob("*.gz")
    data, whole = path.read_bytes(), messages_in(path)
    assert len(whole) == 20
    for size in range(data.index(b"recording") + len(b"recording"), len(data)):
        if not data[size - 1 :].startswith(data[:4]):
            path.write_bytes(data[:size])
            assert messages_in(path) == whole[: whole_lines(data[:size])], size
