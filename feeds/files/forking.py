"""Decoding JSON holds the interpreter's lock, so only another process can put a second core to it."""

import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, BinaryIO, NoReturn, TypeVar

from feeds.files.text import Chunk

Outcome = TypeVar("Outcome")

_PIPE_BYTES = 1 << 20  # room for a few outcomes, so that neither waits for the other


def can_fork() -> bool:
    return sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1


def in_two_processes(
    chunks: Iterable[Chunk], work: Callable[[bytes], Outcome], on_fork: Callable[[], None]
) -> Iterator[tuple[Chunk, Outcome]]:
    """Each chunk, in order, with what the work made of it. A copy of this process does every other one.

    Both read all the chunks, which must not have opened their file yet. What the copy fails to deliver, for
    whatever reason, is done here.
    """
    import fcntl  # not on Windows

    read_end, write_end = os.pipe()
    with suppress(OSError, AttributeError):
        fcntl.fcntl(write_end, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    try:
        child = os.fork()
    except OSError:
        child = None
    if child == 0:
        os.close(read_end)
        on_fork()
        _serve(islice(chunks, 1, None, 2), work, write_end)
    os.close(write_end)
    try:
        with os.fdopen(read_end, "rb") as pipe:
            for number, chunk in enumerate(chunks):
                delivered = _delivered(pipe, chunk) if number % 2 else ()
                yield chunk, delivered[0] if delivered else work(chunk.data)
    finally:
        if child:
            with suppress(ChildProcessError):
                os.waitpid(child, 0)  # it ends at its next write to the closed pipe


def _serve(chunks: Iterable[Chunk], work: Callable[[bytes], object], write_end: int) -> NoReturn:
    try:
        with os.fdopen(write_end, "wb") as pipe:
            for chunk in chunks:
                pickle.dump((_mark(chunk), work(chunk.data)), pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()
    finally:
        os._exit(0)  # all that there is to clean up or to report is the parent's


def _delivered(pipe: BinaryIO, chunk: Chunk) -> tuple[Any, ...]:
    try:
        mark, outcome = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        return ()
    return (outcome,) if mark == _mark(chunk) else ()


def _mark(chunk: Chunk) -> tuple[int, int]:
    """A file that is still being written ends elsewhere for each reader."""
    return chunk.first_line, len(chunk.data)
