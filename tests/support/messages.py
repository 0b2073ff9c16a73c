"""Input messages as plain dicts, and ways to look at results."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo


def at(text, zone="Europe/Berlin"):
    """RFC 3339 for a wall time such as "2026-03-02 09:30"."""
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone)).isoformat()


def clock(when):
    return {"type": "clock", "ts": at(when)}


def trade(when, symbol, price, **fields):
    return {"type": "trade", "ts": at(when), "symbol": symbol, "price": price, **fields}


def cancel(when, symbol, id):
    return {"type": "cancel", "ts": at(when), "symbol": symbol, "id": id}


def settlement(date, symbol, price, **fields):
    return {"type": "settlement", "date": str(date), "symbol": symbol, "price": price, **fields}


def disruption(date, **fields):
    return {"type": "disruption", "date": str(date), "reason": "halted", **fields}


def json_lines(messages):
    return "".join(json.dumps(message) + "\n" for message in messages).encode()


def of_type(results, kind):
    return [result for result in results if result.type == kind]


def closes(results):
    return {str(close.date): close.level for close in of_type(results, "close")}


def ticks(results):
    """Levels by Berlin wall time, such as "2026-03-02 09:30:00"."""
    berlin = ZoneInfo("Europe/Berlin")
    return {f"{tick.ts.astimezone(berlin):%F %T}": tick.level for tick in of_type(results, "tick")}


def statuses(results):
    return [(str(status.date), status.status) for status in of_type(results, "status")]
