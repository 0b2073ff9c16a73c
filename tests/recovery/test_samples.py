"""What a release has stored must open in every later one, and lead to the results that it published."""

import json
import lzma
import shutil

import msgspec
import pytest

from engine.messages.codec import encode
from feeds.files.reading import sources_at
from feeds.files.source import Reading
from feeds.intake import CORRECTION, HEARTBEAT, HISTORY, MARKET, RULES, Entry
from tests.recovery.simulation import Calculation
from tests.recovery.write_samples import CURRENT, SAMPLES
from tickdex.recording import recorder_in
from tickdex.replaying import Replay
from tickdex.store.definitions import decode_registered
from tickdex.store.format import Snapshot, unseal


class Sample:
    def __init__(self, folder):
        self.recording = folder / "recording"
        stored = (folder / "definitions.jsonl").read_bytes().splitlines()
        self.rulebooks = [decode_registered(line).rulebook for line in stored]
        self.snapshot = unseal((folder / "snapshot.bin").read_bytes())
        journal = lzma.decompress((folder / "journal.msgpack.xz").read_bytes())
        self.journal = msgspec.msgpack.decode(journal, type=list[Entry])
        results = lzma.decompress((folder / "results.jsonl.xz").read_bytes())
        self.results = list(map(json.loads, results.splitlines()))

    def results_from(self, start):
        results = Calculation(start, self.rulebooks).run(self.journal[start.intake.position :])
        return [json.loads(encode(result)) for result in results]


@pytest.fixture(params=sorted({CURRENT, *SAMPLES.glob("snapshot-*")}), ids=lambda folder: folder.name)
def sample(request):
    return Sample(request.param)


def assert_same(got, known):
    """A later release may add fields, and another processor may differ in an unrounded number's last bits."""
    if isinstance(known, dict):
        for key in known:
            assert_same(got[key], known[key])
    elif isinstance(known, list):
        for pair in zip(got, known, strict=True):
            assert_same(*pair)
    else:
        assert got == (pytest.approx(known, rel=1e-12) if isinstance(known, float) else known)


def test_a_stored_journal_and_stored_definitions_give_the_results_of_their_time(sample):
    for kind in (MARKET, HEARTBEAT, HISTORY, CORRECTION, RULES):
        assert any(entry.subject.startswith(kind) for entry in sample.journal)
    assert_same(sample.results_from(Snapshot.blank("wall")), sample.results)


def test_a_stored_recording_replays_to_the_results_of_its_time(sample):
    reading = Reading()
    results = Replay(sample.rulebooks, reading).results(sources_at([sample.recording], reading))
    assert_same([json.loads(encode(result)) for result in results], sample.results)
    assert reading.notes == []


def test_a_stored_recording_can_be_added_to(sample, tmp_path):
    with recorder_in(shutil.copytree(sample.recording, tmp_path / "copy"), "wall") as recorder:
        assert recorder.position == len(sample.journal)


def test_a_stored_snapshot_goes_on_from_mid_day_to_the_results_of_its_time(sample):
    snapshot = sample.snapshot
    assert [index.is_open for index in snapshot.engine.indices.values()] == [True] * 5
    assert snapshot.engine.market.tallies
    assert all(map(snapshot.fits, sample.rulebooks))
    assert snapshot.stored_at == sample.journal[snapshot.intake.position - 1].stored_at
    published = {index: dict(state.sequences) for index, state in snapshot.engine.indices.items()}
    rest = [
        known for known in sample.results if known["seq"] > published[known["index"]].get(known["type"], 0)
    ]
    assert len({known["index"] for known in rest if known["type"] == "close"}) == 5
    assert_same(sample.results_from(snapshot), rest)


def test_the_last_silver_close_from_a_stored_snapshot_is_the_ratio_of_its_settlements(sample):
    """The sample ends before the roll, so the level is 1000 × the last settlement / the base date's."""
    settled = {}
    for entry in sample.journal:
        for line in entry.payload.splitlines():
            if b'"settlement"' in line and b"SIK2026" in line:
                message = json.loads(line)
                for fact in message.get("facts", [message]):
                    if fact["symbol"] == "SIK2026":
                        settled[fact["date"]] = fact["price"]
    results = sample.results_from(sample.snapshot)
    last = [result for result in results if (result["type"], result["index"]) == ("close", "SOLSIER")][-1]
    assert last["date"] == "2026-04-20"
    assert last["level"] == round(1000 * settled["2026-04-20"] / settled["2026-04-15"], 2)
