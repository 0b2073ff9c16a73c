"""Symbols as vendors write them, and text that must stay text, on the bus."""

import pytest

from engine.errors import InputError
from feeds.intake import InputRules
from feeds.nats.rules import rules_in_force
from tests.recordings.tools import lines_in, published, record, serving
from tests.support.messages import clock, disruption, trade
from tests.support.processes import listening
from tests.support.short_day import MESSAGES
from tickdex.rulebooks import load_rulebooks

SPELLINGS = ["GCJ26", "GCJ6", "gcj2026", "GC J26", "OGJ6", "XAUJ26", "Gold April"]


async def test_every_spelling_alias_and_mapped_name_moves_the_same_contract(site, service):
    definition = site.variant("aliased", 'root = "GC"', 'root = "GC"\naliases = ["OG"]')
    flags = ("--index", definition, *site.day.flags[2:], "--symbol-map", "XAU=GC,Gold April=GCJ2026")
    spelled = [
        message | {"symbol": SPELLINGS[number // 2 % len(SPELLINGS)]} if "symbol" in message else message
        for number, message in enumerate(MESSAGES)
    ]
    async with serving(site, indices=(str(definition),), input=InputRules("market.committee")):
        pass
    service("--nats", site.url, *flags).start()
    wanted = site.day.replayed()
    async with listening(site.url) as listener:
        await site.send(spelled)
        await listener.count(len(wanted))
    assert listener.payloads == wanted
    assert (await rules_in_force(site.client)).committee_subject == "market.committee"


async def test_a_map_in_the_settings_holds_from_then_on_and_leaves_the_past(site, tmp_path):
    def sent(price):
        return site.send(
            [trade("2026-03-03 09:00", "XAUJ6", price), trade("2026-03-03 09:00", "ABCZ5", price)]
        )

    for price, rules in enumerate([None, InputRules(symbol_map={"XAU": "GC"}), None, InputRules()], 1):
        async with serving(site, input=rules):
            await sent(price)
    await record(site, tmp_path / "recording")
    symbols = [line["symbol"] for line in lines_in(tmp_path / "recording")]
    assert symbols[::2] == ["XAUJ6", "GCJ2026", "GCJ2026", "XAUJ6"]
    assert symbols[1::2] == ["ABCZ5"] * 4


async def test_odd_text_in_a_message_reaches_no_subject_and_is_recorded_as_it_came(site, tmp_path):
    odd = "a.b * > #/+ \r\n\x1b[2J ü\u2028"
    messages = [*MESSAGES[:2], trade("2026-03-03 09:00", odd, 1), disruption("2026-03-03", index=odd)]
    messages += [disruption("2026-03-03", index="GOLD", reason=odd), clock("2026-03-03 09:10")]
    async with serving(site) as running, listening(site.url) as listener:
        await site.send(messages)
        await listener.count(len(await published(site, running)))
    assert {message.subject.rpartition(".")[2] for message in listener.heard} == {"GOLD"}
    assert any(odd in status["reason"] for status in listener.of_type("status"))
    await record(site, tmp_path / "recording")
    assert lines_in(tmp_path / "recording")[2]["symbol"] == odd


@pytest.mark.parametrize("name", ["A.B", "A*", ">", "A/B", "A#", "A+", "A B", "A\\n"])
def test_a_name_that_would_shape_a_subject_or_topic_is_refused(day, name):
    day.definition.write_text(day.definition.read_text().replace('"GOLD"', f'"{name}"'))
    with pytest.raises(InputError, match=r"\$\.id"):
        load_rulebooks([str(day.definition)])
