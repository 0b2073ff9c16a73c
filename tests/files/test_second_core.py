"""A long JSON Lines file is decoded by two processes, and reads as it does in one."""

import os
from random import Random

import pytest

from engine.messages.blocks import TradeBlock
from feeds.files import json_lines
from feeds.files.forking import in_two_processes
from feeds.files.reading import sources_at
from feeds.files.source import Reading
from feeds.files.text import Chunk
from tests.engine.hostile import hostile_feed
from tests.support import messages

CHUNKS = [Chunk(b"%d\n" % number, number + 1, 1) for number in range(6)]


def workers(chunks, work=lambda data: os.getpid()):
    return [pid for _, pid in in_two_processes(chunks, work, lambda: None)]


def test_a_copy_does_every_other_chunk_and_is_gone_afterwards():
    pids = workers(CHUNKS)
    assert pids == [os.getpid(), pids[1]] * 3
    with pytest.raises(ChildProcessError):
        os.waitpid(pids[1], os.WNOHANG)
    assert pids[1] != os.getpid()


def test_what_a_copy_that_dies_leaves_undone_is_done_here():
    me = os.getpid()
    pids = workers(CHUNKS, lambda data: os._exit(1) if data == b"3\n" and os.getpid() != me else os.getpid())
    assert [pid == me for pid in pids] == [True, False, True, True, True, True]


def test_a_chunk_that_the_copy_saw_differently_is_done_here():
    me = os.getpid()

    def growing_file():
        yield from CHUNKS[:5]
        yield CHUNKS[5] if os.getpid() == me else Chunk(b"5\n6\n", 6, 2)

    assert [pid == me for pid in workers(growing_file())] == [True, False, True, False, True, True]


def test_a_reader_that_stops_early_does_not_wait_for_the_rest():
    endless = (Chunk(b"", line, 1) for line in range(10**12))
    outcomes = in_two_processes(endless, lambda data: os.getpid(), lambda: None)
    _, (_, copy) = next(outcomes), next(outcomes)
    outcomes.close()
    with pytest.raises(ChildProcessError):
        os.waitpid(copy, os.WNOHANG)


def test_messages_lines_and_errors_are_those_of_one_process(tmp_path, monkeypatch):
    forks = []
    monkeypatch.setattr(json_lines, "_CHUNK_BYTES", 1 << 14)
    monkeypatch.setattr(json_lines, "_FORK_FROM_BYTES", 1)
    monkeypatch.setattr(json_lines, "can_fork", lambda: not forks.append(True))
    lines = messages.json_lines(hostile_feed(Random(1), chances=[0.002])).splitlines()
    lines[300] = lines[450] = b"{oops}"
    (tmp_path / "feed.jsonl").write_bytes(b"\n".join(lines))

    def read(may_fork):
        reading, found = Reading(skip_bad=True, in_blocks=True, may_fork=may_fork), []
        for source in sources_at([tmp_path], reading):
            for line, message in source.messages:
                found += message.numbered(line) if isinstance(message, TradeBlock) else [(line, message)]
        return found, reading.rows, reading.notes

    assert read(may_fork=True) == (alone := read(may_fork=False))
    assert (len(alone[0]), forks) == (len(lines) - 2, [True])
