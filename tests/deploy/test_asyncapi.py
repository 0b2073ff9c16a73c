"""docs/asyncapi.json against what really goes over the bus."""

import json
import re
from functools import cache
from itertools import chain, islice

import pytest
from jsonschema import Draft7Validator

import tickdex
from engine.errors import InputError
from engine.messages.codec import decode_message, encode
from feeds.simulator.market import SimulatedMarket
from tests.support.data import ROOT
from tests.support.messages import at, cancel, disruption, settlement, trade
from tests.support.processes import listening, until
from tests.support.short_day import MESSAGES, RESULTS, ShortDay, send
from tickdex.asyncapi import document
from tickdex.demo import demo_rulebooks

DOCUMENT = json.loads((ROOT / "docs/asyncapi.json").read_text())


def resolved(reference):
    target = DOCUMENT
    for step in reference["$ref"].split("/")[1:]:
        target = target[step]
    return target


def channel_at(address):
    [name] = [
        name
        for name, channel in DOCUMENT["channels"].items()
        if channel["address"]
        and re.fullmatch(re.sub(r"\{\w+\}", ".+", channel["address"].replace(".", r"\.")), address)
    ]
    return name


@cache
def validator_of(channel):
    """AsyncAPI's schemas are draft 7, and a payload must fit exactly one of its channel's messages."""
    payloads = [
        resolved(message)["payload"] for message in DOCUMENT["channels"][channel]["messages"].values()
    ]
    schema = {"oneOf": payloads, "components": DOCUMENT["components"]}
    return Draft7Validator(schema, format_checker=Draft7Validator.FORMAT_CHECKER)


def fits(address, message):
    return validator_of(channel_at(address)).is_valid(message)


def action(kind, **fields):
    return {"type": kind, "ex_date": "2026-03-03", "symbol": "PAAS", **fields}


TRADE = trade("2026-03-03 10:00", "SIK2026", 31.5)
FX = {"type": "fx", "ts": TRADE["ts"], "pair": "EURUSD"}
WRITTEN = [
    *(TRADE | {"ts": 1_772_528_400 * unit} for unit in (1, 10**3, 10**6, 10**9)),
    TRADE | {"ts": 1_772_528_400.25, "id": 7, "venue": "an unknown field"},
    TRADE | {"ts": "2026-03-03 10:00:00.123456789+01:00", "size": None},
    cancel("2026-03-03 10:00", "SIK2026", "a1"),
    FX | {"rate": 1.1},
    FX | {"bid": 1.1, "ask": 1.2},
    disruption("2026-03-03", symbol="SIK2026"),
    {"type": "composition", "date": "2026-03-03", "index": "SOLGLOSI", "weights": {"PAAS": 1}},
    action("dividend", amount=0.1, special=True),
    action("rights", ratio=0.5, price=10),
    action("par_value_change", old_par=2, new_par=1),
    action("spin_off", new_symbol="NEW", ratio=0.2),
    *(action(kind, ratio=2) for kind in ("split", "stock_distribution", "capital_reduction")),
    *map(action, ("merger", "takeover", "delisting", "nationalisation", "insolvency", "removal")),
]
WRONG = [
    TRADE | {"type": "quote"},
    TRADE | {"price": "31.5"},
    TRADE | {"symbol": ""},
    TRADE | {"ts": "2026-03-03T10:00:00"},
    TRADE | {"ts": 12345},
    TRADE | {"ts": 20_260_303_100},
    TRADE | {"currency": "USDZ"},
    {key: value for key, value in TRADE.items() if key != "price"},
    FX | {"bid": 1.1, "rate": None},
    FX | {"rate": 0},
    disruption("2026-03-03"),
    settlement("2026-02-30", "SIK2026", 31),
    action("dividend", amount=1, tax_rate=15),
]


def one_of_each_shape(messages):
    shapes = {}
    for message in map(json.loads, map(encode, messages)):
        shapes[(*message, message["type"], message.get("index"), message.get("method"))] = message
    return list(shapes.values())


@pytest.fixture(scope="module")
def market():
    """The demo's history and the first hour of its day."""
    market = SimulatedMarket([rulebook.original for rulebook in demo_rulebooks()], seed=1)
    history = list(market.history())
    hour = islice(market.day(next(market.days())), 240)
    return [*history, *chain.from_iterable(messages for _, messages in hour)]


@pytest.fixture(scope="module")
def results(market, tmp_path_factory):
    file = tmp_path_factory.mktemp("market") / "market.jsonl"
    halt = disruption("2026-02-23", index="SOLSIER", ts=at("2026-02-23 09:30"))
    file.write_bytes(b"\n".join(map(encode, [halt, *market])))
    indices = ["SOLSIER", "SOLCSIER", "SOLSILV", "SOLGLOSI", "SOMAS"]
    return one_of_each_shape(tickdex.replay(file, index=indices, start="2026-02-20", level=1000))


def test_the_document_is_up_to_date():
    assert document() == DOCUMENT, "run: python -m tickdex.asyncapi > docs/asyncapi.json"


def test_every_reference_leads_somewhere_and_every_schema_is_portable():
    text = json.dumps(DOCUMENT)
    assert all(resolved({"$ref": target}) for target in re.findall(r'"\$ref": "([^"]+)"', text))
    for schema in DOCUMENT["components"]["schemas"].values():
        Draft7Validator.check_schema(schema)
    assert not re.search(r"\\\\[AZz]|prefixItems|discriminator", text)


def test_inputs_of_every_type_fit_on_both_buses(market):
    inputs = one_of_each_shape(market) + WRITTEN
    assert {message["type"] for message in inputs} == set(DOCUMENT["channels"]["nats_market"]["messages"])
    for message in inputs:
        decode_message(encode(message))
        assert fits("market.prices.cme", message), message
        assert fits("market/cme", message), message


@pytest.mark.parametrize("message", WRONG)
def test_an_input_that_the_service_sets_aside_does_not_fit(message):
    with pytest.raises(InputError):
        decode_message(encode(message))
    assert not fits("market.prices", message)


def test_results_of_every_type_fit_on_both_buses(results):
    assert {result["type"] for result in results} == {"tick", "close", "status", "rebalance", "component"}
    for result in results:
        assert fits(f"index.{result['type']}.{result['index']}", result), result
        assert fits(f"index/{result['type']}/{result['index']}", result), result


def test_a_result_with_any_field_missing_or_mistyped_or_on_another_subject_does_not_fit(results):
    for result in {result["type"]: result for result in results}.values():
        subject = f"index.{result['type']}.X"
        for name in result:
            assert not fits(subject, {key: value for key, value in result.items() if key != name}), name
            assert not fits(subject, result | {name: {}}), name
        assert fits("index.close.X", result) == (result["type"] == "close")


async def test_all_that_a_running_service_says_fits_the_channel_of_its_subject(broker, service, tmp_path):
    service("--nats", broker.url, "--clock", "feed", *ShortDay(tmp_path).flags).start()
    async with listening(broker.url) as results, listening(broker.url, "tickdex.rejected") as rejections:
        await send(results, [WRONG[1], trade("2026-03-03 08:59", "GCJ2026", 0), *MESSAGES])
        await results.count(RESULTS)
        await until(lambda: len(rejections.heard) == 2, "both rejections")
        subject = f"tickdex.latest.{results.of_type('close')[0]['index']}"
        latest = json.loads((await results.client.request(subject, timeout=30)).data)
    for message in results.heard + rejections.heard:
        assert fits(message.subject, json.loads(message.data)), message.data
    reply = DOCUMENT["operations"][channel_at(subject)]["reply"]["channel"]["$ref"].rpartition("/")[2]
    assert latest["tick"]
    assert validator_of(reply).is_valid(latest)
    assert not validator_of(reply).is_valid({"tick": latest["close"], "close": latest["tick"]})
