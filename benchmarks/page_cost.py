"""What the page costs a worker's event loop at 10,000 indices: python -m benchmarks.page_cost"""

import asyncio
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path

from msgspec import structs

from engine.core import Engine
from engine.definitions.rulebook import Rulebook
from engine.messages.codec import convert_message, encode
from publishers.telemetry import Telemetry
from publishers.web.survey import Surveyor
from publishers.web.views import Query, index_detail, index_list
from tickdex.rulebooks import load_rulebooks

INDICES = 10_000
GOLD = Path(__file__).parent.parent / "examples/gold.toml"


def ticking_indices() -> Telemetry:
    gold = load_rulebooks([str(GOLD)], date(2026, 3, 2), 1000)[0].original
    engine = Engine(Rulebook(structs.replace(gold, id=f"G{number:05}")) for number in range(INDICES))
    telemetry = Telemetry(engine=engine, is_on_wall_clock=False)
    messages = [
        {"type": "settlement", "date": "2026-03-02", "symbol": "GCJ2026", "price": 4000},
        {"type": "clock", "ts": "2026-03-03T08:01:00Z"},
    ]
    telemetry.note_published(list(engine.run(map(convert_message, messages))))
    for latest in telemetry.overview.values():
        latest.chart *= 60  # as long as five hours make it
    return telemetry


def report(what: str, answer: Callable[[], object]) -> None:
    began = time.thread_time()
    encode(answer())
    print(f"{what}: {(time.thread_time() - began) * 1000:.1f} ms")


async def main() -> None:
    telemetry = ticking_indices()
    surveying, turns = asyncio.create_task(Surveyor(telemetry).survey()), []
    while not surveying.done():
        began = time.thread_time()
        await asyncio.sleep(0)
        turns.append((time.thread_time() - began) * 1000)
    print(f"survey: {sum(turns):.0f} ms, at most {max(turns):.1f} ms at a time")
    survey = surveying.result()
    report("50 rows", lambda: index_list(telemetry, survey, Query("", "", 0, 50)))
    report("50 rows of a search", lambda: index_list(telemetry, survey, Query("g09", "", 0, 50)))
    report("500 rows", lambda: index_list(telemetry, survey, Query("", "", 0, 500)))
    report("one index, first time in a day", lambda: index_detail(telemetry, "G00001"))
    report("one index, again", lambda: index_detail(telemetry, "G00001"))


if __name__ == "__main__":
    asyncio.run(main())
