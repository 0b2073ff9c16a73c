import json

import tickdex
from engine.messages.codec import encode
from tests.support.data import ROOT
from tests.support.messages import clock, json_lines, trade
from tests.support.processes import listening, stored_results, until
from tests.support.processes import tickdex as command
from tests.volatility_target.basket import fixing, wandering, weekdays

ROOTS = ("STXE", "TU", "FV", "TY", "FGBL", "FGBM", "FGBS", "GC", "ES")
START, LIVE = "2025-10-08", "2025-10-15"


def nine_futures(days):
    prices = {root: wandering(root, drift=0.0005, spread=0.005) for root in ROOTS}
    for day in days:
        yield fixing(day, 1.25)
        for root in ROOTS:
            for letter in "GJMQZ" if root == "GC" else "HMUZ":
                yield {
                    "type": "settlement",
                    "date": day,
                    "symbol": f"{root}{letter}2025",
                    "price": prices[root](day),
                }


async def test_two_new_workers_take_their_history_and_go_live_equal_to_the_replay(tmp_path, broker, service):
    messages = list(nine_futures(weekdays("2025-01-29", LIVE)))  # 180 weekdays before the start
    history = [one for one in messages if one["date"] < LIVE]
    live = [one for one in messages if one["date"] == LIVE]
    live += [clock(f"{LIVE} 22:29") | {"ticks": False}, trade(f"{LIVE} 21:57", "ESZ2025", 120, size=1)]
    live += [clock(f"{LIVE} 22:30")]
    (tmp_path / "history.jsonl").write_bytes(json_lines(history))
    replayed = list(tickdex.replay(history, live, index="SOMAS", start=START, level=100))

    flags = ("--nats", broker.url, "--clock", "feed", "--index", "SOMAS", "--start", START, "--level", 100)
    for _ in range(2):
        service(*flags, "--history", tmp_path / "history.jsonl").start()
    async with listening(broker.url, "index.close.SOMAS") as listener:
        await listener.send(json_lines(live))
        await until(lambda: any(close["date"] == LIVE for close in listener.of_type("close")), "the close")
    assert await stored_results(broker.url) == [encode(result) for result in replayed]
    assert [(one.root, one.price) for one in replayed if getattr(one, "trades", 0)] == [("ES", 120)]
    assert replayed[-1].level != 100


def test_the_example_basket_runs_from_its_definition_alone():
    files = (ROOT / "examples/three_futures.csv", "--index", ROOT / "examples/three_futures.toml")
    results = list(map(json.loads, command("replay", *files, "--closes-only").stdout.splitlines()))
    levels = {one["date"]: one["level"] for one in results if one["type"] == "close"}
    assert list(levels) == weekdays("2026-01-20", "2026-01-30")
    assert {one["type"] for one in results} == {"close", "component"}
    assert {one["root"] for one in results if "root" in one} == {"NQ", "US", "SI"}
    # All three rise, so each takes its first 10% on the 21st, holds it from the 23rd, and earns on the 26th.
    price = {(one["date"][-2:], one["root"]): one["price"] for one in results if "root" in one}
    gain = sum(
        100 / price["21", root] * (price["26", root] - price["23", root] * (1 + 0.0002 + 0.001 * 3 / 365))
        for root in ("NQ", "US", "SI")
    )
    assert levels["2026-01-26"] == round(1000 + gain, 2)
