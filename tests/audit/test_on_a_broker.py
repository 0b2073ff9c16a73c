import asyncio
import io
import json

import nats
import pytest

from engine.messages.codec import encode
from tests.audit.markets import DAYS, REBALANCE_DAY, START, correction
from tests.equities.market import MON, THU, TUE, WED, basket, close, composition, dividend, prices, skip_to
from tests.support.messages import at, clock, closes, json_lines, ticks, trade
from tests.support.processes import stored_results, wait_for
from tickdex.store.snapshots import SNAPSHOTS, SnapshotStore

INDEX = "SOLGLOSI"  # 5 A and 10 B
FLAGS = ("--clock", "feed", "--index", INDEX, "--start", MON, "--level", 1000)
TWO_DAYS = [
    clock(f"{MON} 12:00"),
    *basket(INDEX),
    *prices(TUE, A=110, B=50),
    *prices(WED, A=120, B=50),
    skip_to(f"{WED} 23:00"),
]


def on_broker(broker, work):
    async def run():
        async with await nats.connect(broker.url) as client:
            return await work(client)

    return asyncio.run(run())


def send(broker, messages, raw=b""):
    payload = raw + json_lines(messages)
    return on_broker(
        broker, lambda client: client.jetstream().publish("market.test", payload, timeout=30)
    ).seq


def stored(broker, count):
    def enough():
        results = asyncio.run(stored_results(broker.url))
        return len(results) >= count and results

    return wait_for(enough, f"{count} results")


def summary(payloads):
    results = [json.loads(payload) for payload in payloads]
    return [(one["date"], one.get("status") or one["level"], one.get("revision")) for one in results]


def journal_length(broker):
    return on_broker(broker, lambda client: client.jsm().stream_info("TICKDEX_JOURNAL")).state.last_seq


@pytest.fixture
def restate(broker, command, saved, monkeypatch):
    def run(facts, answer):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer) if isinstance(answer, str) else answer)
        return command("restate", saved(facts), "--reason", "typo", "--nats", broker.url)

    return run


def test_the_journal_explains_every_methodology_alike_with_and_without_a_snapshot(
    tmp_path, broker, service, market, explained
):
    markets = {name: market(name) for name in ("SOLCSIER", "SOLSILV", "SOMAS")}
    (tmp_path / "settings.toml").write_text("[snapshots]\nevery_seconds = 0\n")
    indices = [flag for traded in markets.values() for flag in ("--index", traded.index)]
    flags = ("--config", tmp_path / "settings.toml", "--clock", "feed", *indices, *markets["SOMAS"].flags)
    worker = service("--nats", broker.url, *flags).start()
    joint = market("SOLSILV")
    for other in (markets["SOLCSIER"], markets["SOMAS"]):
        joint.facts += other.facts
        joint.trades = {day: joint.trades[day] + other.trades[day] for day in DAYS}
    block = trade(f"{REBALANCE_DAY} 15:00:31", "A", 1, condition="block")
    messages = joint.recording(inserts={(REBALANCE_DAY, "midday"): [block]})
    first, second = messages.index(skip_to(f"{DAYS[1]} 23:00")) + 1, messages.index(block)

    async def labels(client):
        return await (await SnapshotStore.open(client)).labels()

    send(broker, messages[:first])
    wait_for(lambda: on_broker(broker, labels), "a snapshot")
    send(broker, messages[first:second])
    entry = send(broker, messages[second:], raw=b"{broken}\n")
    replayed = {name: traded.replay(messages) for name, traded in markets.items()}
    stored(broker, sum(map(len, replayed.values())))
    worker.stop()

    tick = f"{REBALANCE_DAY} 15:01:00"
    questions = [(name, when) for name in markets for when in (START, REBALANCE_DAY, at(tick))]
    answers = {question: explained(*question, "--nats", broker.url) for question in questions}
    for (name, when), answer in answers.items():
        level = closes(replayed[name]).get(when) or ticks(replayed[name])[tick]
        assert answer["level"] == level == pytest.approx(answer["total"], abs=0.005001)
    malformed, irregular = answers["SOLSILV", at(tick)]["disregarded"]
    assert malformed["latest"][0].startswith(f"entry {entry}: ")
    assert (malformed["reason"], irregular["reason"]) == ("malformed", "not a regular trade")

    on_broker(broker, lambda client: client.jetstream().delete_object_store(SNAPSHOTS))
    assert {question: explained(*question, "--nats", broker.url) for question in questions} == answers


def test_a_restatement_needs_confirming_keeps_the_originals_and_survives_its_workers(
    broker, service, restate, explained
):
    worker, standby = (service("--nats", broker.url, *FLAGS).start() for _ in range(2))
    send(broker, TWO_DAYS)
    originals = stored(broker, 4)  # three closes, and the first composition
    send(broker, [correction(close(TUE, "A", 90)), close(TUE, "A", 112)])
    assert summary(stored(broker, 5)[4:]) == [(TUE, "late_input", None)]
    wait_for(lambda: "a feed cannot restate" in worker.log, "the refusal")

    length = journal_length(broker)
    for answer in ("n\n", ""):
        code, output, _ = restate([close(TUE, "A", 112)], answer)
        assert (code, journal_length(broker)) == (1, length)
        assert f"{INDEX} {TUE} 1,050.00 1,060.00 1 close(s) change" in " ".join(output.split())
    assert restate([close(TUE, "A", 112)], "y\n")[0] == 0
    assert summary(stored(broker, 7)[5:]) == [(TUE, "restated", None), (TUE, 5 * 112 + 500, 1)]

    worker.kill()
    assert restate([close(MON, "A", 125)], "y\n")[0] == 0  # the base now buys 4 A
    assert summary(stored(broker, 11)[9:]) == [(TUE, 4 * 112 + 500, 2), (WED, 4 * 120 + 500, 1)]

    standby.kill()
    send(broker, [*prices(THU, A=130, B=50), skip_to(f"{THU} 23:00")])
    worker.start()
    results = stored(broker, 12)
    assert (results[:4], summary(results[11:])) == (originals, [(THU, 4 * 130 + 500, 0)])
    levels = [explained(INDEX, TUE, "--nats", broker.url, "--revision", n)["level"] for n in range(3)]
    assert levels == [1050, 1060, 948]


def test_restate_moves_an_action_by_its_id_and_refuses_what_it_cannot_do(broker, service, restate):
    service("--nats", broker.url, *FLAGS).start()
    send(broker, [dividend(20, TUE, id="d"), *TWO_DAYS])
    stored(broker, 4)
    length = journal_length(broker)
    for facts, cause in [
        ([close(THU, "A", 1)], f"{THU} is not past"),
        ([trade(f"{TUE} 10:00", "A", 1)], "line 1: a trade cannot be restated"),
        ([composition(INDEX, MON, UNKNOWN=1)], "would leave no start"),
    ]:
        code, _, errors = restate(facts, "y\n")
        assert (code, cause in errors, journal_length(broker)) == (2, True, length), errors

    assert restate([dividend(10, WED, id="d")], "y\n")[0] == 0
    # Tuesday loses its 5 × 100 / 80 shares, and Wednesday has 5 × 110 / 100.
    assert summary(stored(broker, 7)[5:]) == [(TUE, 5 * 110 + 500, 1), (WED, 5.5 * 120 + 500, 1)]

    class Overtaken:
        def readline(self):
            other = encode(correction(close(TUE, "B", 51)))
            on_broker(broker, lambda client: client.jetstream().publish("tickdex.journal.correction", other))
            return "y\n"

    code, _, errors = restate([close(TUE, "A", 112)], Overtaken())
    assert (code, "since the preview" in errors, journal_length(broker)) == (1, True, length + 2)
