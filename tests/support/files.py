"""Files made in memory, and what the readers make of them."""

import csv
import io
import json
import zipfile
from datetime import date
from types import SimpleNamespace

import databento_dbn as dbn
import pyarrow
import pyarrow.parquet
from openpyxl import Workbook

from engine.messages.codec import encode
from feeds.files.reading import sources_at
from feeds.files.source import Hints, Reading


def messages_in(path, reading=None, **flags):
    sources = sources_at([path], reading or Reading(Hints(**flags)))
    return [message for source in sources for _, message in source.messages]


def read(folder, content, reading=None, name="input.csv", **flags):
    """The messages as they would go on the bus."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return [json.loads(encode(message)) for message in messages_in(path, reading, **flags)]


def as_csv(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return out.getvalue()


def as_workbook(rows, formats=None):
    book, out = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, number_format in (formats or {}).items():
        book.active[cell].number_format = number_format
    book.save(out)
    return out.getvalue()


def as_parquet(rows):
    out = io.BytesIO()
    columns = {title: cells for title, *cells in zip(*rows, strict=True)}
    pyarrow.parquet.write_table(pyarrow.table(columns), out, compression="none")
    return out.getvalue()


def as_zip(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return out.getvalue()


MIDNIGHT = 1772409600 * 10**9  # 2026-03-02, UTC
EVENING = MIDNIGHT + 19 * 3600 * 10**9


def statistic(price, kind=dbn.StatType.SETTLEMENT_PRICE, flags=3, instrument=7, day=MIDNIGHT):
    return dbn.StatMsg(
        publisher_id=1,
        instrument_id=instrument,
        ts_event=EVENING,
        ts_recv=EVENING,
        ts_ref=day,
        price=price,
        quantity=0,
        stat_type=kind,
        stat_flags=flags,
    )


def as_dbn(records):
    """Instrument 7 is SIK6."""
    interval = SimpleNamespace(start_date=date(2026, 3, 2), end_date=date(2026, 3, 3), symbol="7")
    metadata = dbn.Metadata(
        dataset="GLBX.MDP3",
        start=MIDNIGHT,
        stype_in=dbn.SType.RAW_SYMBOL,
        stype_out=dbn.SType.INSTRUMENT_ID,
        schema=dbn.Schema.STATISTICS,
        symbols=["SIK6"],
        mappings=[SimpleNamespace(raw_symbol="SIK6", intervals=[interval])],
    )
    return metadata.encode() + b"".join(map(bytes, records))
