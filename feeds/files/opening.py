"""From a path to plain bytes: through folders, standard input, archives and compression.

What a file is follows from what it holds. Its name matters only for choosing among a folder's files.
"""

import bz2
import gzip
import io
import lzma
import re
import shutil
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path, PurePath
from tempfile import NamedTemporaryFile
from typing import IO, Any, NamedTuple

from engine.errors import InputError
from engine.messages.codec import RECORDING_MARK
from feeds.files.source import Reading

_DEEPEST_PACKING = 4
_DATA_NAME = re.compile(
    r".*\.([ct]sv|txt|jsonl?|ndjson|parquet|pq|xls[xm]?|dbn|gz|zstd?|zip|bz2|xz)", re.IGNORECASE
)

Stream = io.BufferedReader


class CutShortError(InputError):
    pass


class File(NamedTuple):
    name: str
    open: Callable[[], AbstractContextManager["Stream[Any]"]]
    """Can be called again, for another pass."""
    is_recording: bool = False
    """Written by `tickdex record`: it may be cut short, and its symbols are final."""
    size: int = 0
    """0 unless its bytes lie on disk as they are."""

    @property
    def stem(self) -> str:
        return PurePath(self.name).name.split(".")[0]

    def head(self, size: int = 1 << 16) -> bytes:
        head = b""
        with self.open() as stream, suppress(CutShortError):  # the reader will come to that
            while len(head) < size and (more := stream.read1(size - len(head))):
                head += more
        return head


def files_at(path: Path, reading: Reading) -> Iterator[File]:
    """Each must be read before the next is drawn."""
    try:
        if path.is_dir():
            for inner in _files_under(path, set()):
                if _is_data(inner.relative_to(path), str(inner), reading):
                    yield from files_at(inner, reading)
        elif str(path) != "-" and path.is_file():
            yield from _unpacked(_on_disk(str(path), path, reading), reading)
        else:
            with ExitStack() as stack:
                pipe = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
                yield from _unpacked(
                    copy_of("standard input" if str(path) == "-" else str(path), pipe, stack), reading
                )
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}") from None


def _files_under(folder: Path, visited: set[Path]) -> Iterator[Path]:
    """Unlike a glob, this follows links and does not pass over what it cannot read."""
    visited.add(folder.resolve())
    for path in sorted(folder.iterdir()):
        if not path.is_dir():
            yield path
        elif not path.name.startswith(".") and path.resolve() not in visited:
            yield from _files_under(path, visited)


def copy_of(name: str, stream: IO[bytes], stack: ExitStack) -> File:
    """A stream that can be read only once, or not from its end, parked on disk."""
    copy = stack.enter_context(NamedTemporaryFile(prefix="tickdex-"))  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.flush()
    return _on_disk(name, Path(copy.name), Reading())


@contextmanager
def seekable(file: File) -> Iterator[IO[bytes]]:
    with ExitStack() as stack:
        stream = stack.enter_context(file.open())
        yield stream if stream.seekable() else stack.enter_context(copy_of(file.name, stream, stack).open())


def _is_data(relative: PurePath, name: str, reading: Reading) -> bool:
    if any(part.startswith((".", "~$", "__MACOSX")) for part in relative.parts):
        return False
    is_data = bool(_DATA_NAME.fullmatch(relative.name))
    if not is_data:
        reading.note(f"left out {name}: its name is not a data file's")
    return is_data


def _on_disk(name: str, path: Path, reading: Reading) -> File:
    furthest = 0

    class Counting(io.FileIO):
        def readinto(self, buffer: Any) -> int:
            nonlocal furthest
            count = super().readinto(buffer) or 0
            reading.progress(max(self.tell() - furthest, 0))
            furthest = max(furthest, self.tell())
            return count

    return File(name, lambda: io.BufferedReader(Counting(path), 1 << 16), size=path.stat().st_size)


def _unpacked(file: File, reading: Reading, depth: int = 0) -> Iterator[File]:
    if file.is_recording:
        yield file
        return
    head = file.head(64)
    unpack = next((opener for mark, opener in _COMPRESSIONS.items() if head.startswith(mark)), None)
    if not unpack and not head.startswith(b"PK\x03\x04"):
        yield file
    elif depth == _DEEPEST_PACKING:
        raise InputError(f"{file.name}: it is packed more than {_DEEPEST_PACKING} times over")
    elif unpack:
        is_recording = _is_recording(head)
        yield from _unpacked(
            File(file.name, lambda: _through(file, unpack), is_recording), reading, depth + 1
        )
    else:
        yield from _members(file, reading, depth + 1)


def _is_recording(head: bytes) -> bool:
    """Or all that is left of one's gzip header."""
    header = b"\x1f\x8b\x08\x08\0\0\0\0\0\xff" + RECORDING_MARK.encode()
    return header.startswith(head) or head[10:].startswith(header[10:])


def _members(file: File, reading: Reading, depth: int) -> Iterator[File]:
    with seekable(file) as stream, ExitStack() as stack:
        with _blaming_compression(file.name):
            archive = stack.enter_context(zipfile.ZipFile(stream))
        if "[Content_Types].xml" in archive.namelist():  # a workbook
            yield file
            return
        members = [member for member in archive.infolist() if not member.is_dir()]
        for member in sorted(members, key=lambda member: member.filename):
            name = f"{file.name}/{member.filename}"
            if len(members) == 1 or _is_data(PurePath(member.filename), name, reading):
                yield from _unpacked(File(name, partial(_member, name, archive, member)), reading, depth)


@contextmanager
def _member(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator["Stream[Any]"]:
    with _blaming_compression(name):
        inner = archive.open(member)
    with inner:
        yield io.BufferedReader(_Unpacking(name, inner), 1 << 16)


@contextmanager
def _through(file: File, unpack: Callable[[Any], Any]) -> Iterator["Stream[Any]"]:
    with file.open() as packed, unpack(packed) as inner:
        yield io.BufferedReader(_Unpacking(file.name, inner), 1 << 16)


class _Unpacking(io.RawIOBase):
    """Gives all that can be unpacked, and then names the file in its complaint."""

    def __init__(self, name: str, inner: Any) -> None:
        self._name = name
        self._inner = inner

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _blaming_compression(self._name):
            data = self._inner.read1(len(buffer))
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def _blaming_compression(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except EOFError:
        raise CutShortError(f"{name}: the compressed data is cut short") from None
    except Exception as error:  # each library has errors of its own, and zipfile has many
        if isinstance(error, gzip.BadGzipFile) and str(error).endswith(r"(b'\x1f')"):  # a member's first byte
            raise CutShortError(f"{name}: the compressed data is cut short") from None
        raise InputError(f"{name}: the compressed data is damaged or locked ({error})") from None


def _zstd(stream: IO[bytes]) -> Any:
    if sys.version_info >= (3, 14):
        from compression.zstd import ZstdFile
    else:
        from backports.zstd import ZstdFile

    return ZstdFile(stream)


_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    b"\x28\xb5\x2f\xfd": _zstd,
    b"\x50\x2a\x4d\x18": _zstd,  # pzstd starts with a skippable frame
    **{b"BZh%d1AY" % level: bz2.BZ2File for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.LZMAFile,
}
