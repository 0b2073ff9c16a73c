"""Writes a sample of each stored format, from made-up data: `python -m tests.recovery.write_samples`.

Each pair of format numbers gets a folder. That of a released format must stay as it is, so an existing one
is written over only with `--replace`.
"""

import argparse
import lzma
import shutil
import sys
from datetime import date, time
from pathlib import Path

import msgspec

from engine.instants import BERLIN, at
from engine.messages.codec import encode_lines
from publishers.overview import Overview
from tests.recovery.scenario import RULEBOOKS, deliveries
from tests.recovery.simulation import Calculation, journal_of
from tickdex.recording import recorder_in
from tickdex.store import definitions, format

SAMPLES = Path(__file__).parent / "samples"
CURRENT = SAMPLES / f"snapshot-{format.FORMAT}-definition-{definitions.FORMAT}"

_SEED = 4
_MID_DAY = at(date(2026, 4, 17), time(22, 29), BERLIN)


def write(folder):
    journal = journal_of(deliveries(_SEED, "wall", days=3))
    before = [entry for entry in journal if entry.stored_at <= _MID_DAY]
    worker, overview = Calculation(format.Snapshot.blank("wall")), Overview()
    results = list(worker.run(before))
    overview.take(results)
    snapshot = format.seal(worker.packed(before[-1].stored_at, overview.results()))
    results += worker.run(journal[len(before) :])
    stored = [definitions.Registered(rulebook, rebased=True) for rulebook in RULEBOOKS]

    folder.mkdir(parents=True, exist_ok=True)
    (folder / "snapshot.bin").write_bytes(snapshot)
    (folder / "definitions.jsonl").write_bytes(b"\n".join(map(definitions.encode_registered, stored)) + b"\n")
    (folder / "journal.msgpack.xz").write_bytes(lzma.compress(msgspec.msgpack.encode(journal)))
    (folder / "results.jsonl.xz").write_bytes(lzma.compress(encode_lines(results)))
    write_recording(folder / "recording", journal)


def write_recording(folder, journal):
    shutil.rmtree(folder, ignore_errors=True)
    with recorder_in(folder, "wall") as recorder:
        recorder.take(journal)
        recorder.write()
    (folder / ".lock").unlink()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replace", action="store_true", help="only for a format that is not yet released")
    if not parser.parse_args().replace and CURRENT.exists():
        return f"{CURRENT} exists. Raise the format's number, or if it is not yet released, use --replace"
    write(CURRENT)
    print(f"wrote {CURRENT}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
