"""The bus's contract as an AsyncAPI document, with schemas drawn from the message types.

python -m tickdex.asyncapi > docs/asyncapi.json
"""

import json
from importlib.metadata import version
from typing import Any, get_args

import msgspec

from engine.instants import EARLIEST, FIRST_YEAR, LAST_YEAR, LATEST, SECOND, Instant
from engine.messages.inputs import MESSAGE_TYPES, Correction, SetAside
from engine.messages.outputs import Close, Result, Tick
from feeds.intake import Rejection
from publishers.latest import LATEST as LATEST_SUBJECT
from publishers.nats import REJECTED, RESULTS

Json = dict[str, Any]

_INPUTS = {name: kind for name, kind in MESSAGE_TYPES.items() if kind not in (Correction, SetAside)}
"""The other two belong in recordings, and are set aside when a feed sends them."""
_RESULTS = {kind.__struct_config__.tag: kind for kind in get_args(Result)}

_SCHEMAS = "#/components/schemas/"
_SEPARATORS = {"nats": ".", "mqtt": "/"}
_INDEX = {"index": {"description": "The index's id, such as SOLSIER."}}

_RFC_3339 = (
    "^[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt ][0-9]{2}:[0-9]{2}:[0-9]{2}(\\.[0-9]+)?([Zz]|[+-][0-9]{2}:[0-9]{2})$"
)

# Rules that the types check in code, where the generator cannot see them.
_ALTERNATIVES = {"Fx": [["rate"], ["bid", "ask"]], "Disruption": [["index"], ["symbol"]]}

_MEANINGS = {
    "seq": "Counts from 1 for each index and type, so a gap shows.",
    "indicative": "True for an index that officially has only a close.",
    "stale_weight": "The share of the index, from 0 to 1, that has had no recent trade.",
    "revision": "0 at first, and one more at each restatement. The highest stands.",
    "status": "Such as waiting, disrupted, resumed or needs_committee. Later releases may add values.",
    "stage": "announced or effective.",
    "effective_date": "The composition is in force after this date's close.",
    "method": "twap, twap_extended or settlement.",
    "trades": "How many trades the time-weighted average price stands on.",
    "tracker": "The tracker's level, in its own currency.",
    "carried": "True on the tracker's holidays, when its last price and level stand.",
    "kind": "Such as malformed, far_from_clock or not_allowed. Later releases may add values.",
    "entry": "The position in the journal, which keeps the whole message.",
}


def document() -> Json:
    channels: Json = {}
    operations: Json = {}
    for name, (action, channel, more) in _routes().items():
        channels[name] = channel
        operations[name] = {"action": action, "channel": _ref(f"#/channels/{name}"), **more}
    channels["nats_inbox"] = _channel("nats", None, "The request's reply subject.", ["latest"])
    payloads = {name: kind.__name__ for name, kind in (_INPUTS | _RESULTS).items()}
    payloads |= {"rejected": Rejection.__name__, "latest": "Latest"}
    messages = {name: {"name": name, "payload": _ref(_SCHEMAS + title)} for name, title in payloads.items()}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "tickdex",
            "version": version("tickdex"),
            "description": "Market messages in, index levels out. Operations are named from the service's "
            "side. Ignore fields and types that you do not know: later releases may add some. "
            "docs/messages.md says what each message does.",
        },
        "defaultContentType": "application/json",
        "servers": {
            "nats": {"host": "127.0.0.1:4222", "protocol": "nats"},
            "mqtt": {"host": "127.0.0.1:1883", "protocol": "mqtt", "description": "With --mqtt."},
        },
        "channels": channels,
        "operations": operations,
        "components": {
            "messages": messages | {"latest_request": {"summary": "The payload is ignored."}},
            "schemas": _input_schemas() | _output_schemas(),
        },
    }


def _routes() -> dict[str, tuple[str, Json, Json]]:
    """By name: what the service does, on which channel, and more about the operation."""
    routes = {}
    for bus, separator in _SEPARATORS.items():
        about = "A payload is one message, or several as JSON Lines. Unknown fields are ignored."
        source = {"source": {"description": "Any name, of one level or several."}}
        market = _channel(bus, f"market{separator}{{source}}", about, list(_INPUTS), source)
        routes[f"{bus}_market"] = "receive", market, _delivery(bus)
        for name, kind in _RESULTS.items():
            about = (
                f"Once each and in order. A durable consumer must name the stream {RESULTS}."
                if bus == "nats"
                else "At least once: drop any seq that was already seen on its topic."
            )
            results = _channel(bus, separator.join(("index", name, "{index}")), about, [name], _INDEX)
            routes[f"{bus}_{name}"] = "send", results, _delivery(bus, retain=kind in (Tick, Close))
    about = "Messages that were set aside. Not stored; a restart or a standby may repeat one."
    routes["nats_rejected"] = "send", _channel("nats", REJECTED, about, ["rejected"]), {}
    about = "For a late joiner. Nobody answers for an index that no worker has."
    latest = _channel("nats", LATEST_SUBJECT + "{index}", about, ["latest_request"], _INDEX)
    routes["nats_latest"] = "receive", latest, {"reply": {"channel": _ref("#/channels/nats_inbox")}}
    return routes


def _channel(
    bus: str, address: str | None, description: str, messages: list[str], parameters: Json | None = None
) -> Json:
    return {
        "address": address,
        "description": description,
        "servers": [_ref(f"#/servers/{bus}")],
        "messages": {name: _ref(f"#/components/messages/{name}") for name in messages},
    } | ({"parameters": parameters} if parameters else {})


def _delivery(bus: str, **mqtt: bool) -> Json:
    return {"bindings": {"mqtt": {"qos": 1, **mqtt, "bindingVersion": "0.2.0"}}} if bus == "mqtt" else {}


def _input_schemas() -> Json:
    schemas = _schemas_of(*_INPUTS.values())
    for title, alternatives in _ALTERNATIVES.items():
        schemas[title]["anyOf"] = [
            {"required": names, "properties": {name: {"not": {"type": "null"}} for name in names}}
            for names in alternatives
        ]
    epochs = [
        {"type": "number", "minimum": EARLIEST // unit, "exclusiveMaximum": LATEST // unit}
        for unit in (SECOND, 1_000_000, 1_000, 1)
    ]
    about = f"RFC 3339 with an offset, or an epoch number in s, ms, µs or ns; {FIRST_YEAR} to {LAST_YEAR}."
    text = {"type": "string", "pattern": _RFC_3339}
    return schemas | {"Instant": {"description": about, "anyOf": [text, *epochs]}}


def _output_schemas() -> Json:
    schemas = _schemas_of(*_RESULTS.values(), Rejection)
    for schema in schemas.values():
        properties = schema["properties"]
        schema["required"] = list(properties)  # a default is written out like any other value
        for name in properties.keys() & _MEANINGS:
            properties[name]["description"] = _MEANINGS[name]
        if "ts" in properties:
            properties["ts"] |= {"format": "date-time", "pattern": _RFC_3339, "description": "In UTC."}
    latest = {
        "description": "An index's last tick and latest close, each null until there is one.",
        "type": "object",
        "properties": {
            "tick": {"anyOf": [_ref(_SCHEMAS + Tick.__name__), {"type": "null"}]},
            "close": {"anyOf": [_ref(_SCHEMAS + Close.__name__), {"type": "null"}]},
        },
        "required": ["tick", "close"],
    }
    return schemas | {"Latest": latest}


def _schemas_of(*kinds: type) -> Json:
    _, schemas = msgspec.json.schema_components(kinds, schema_hook=_hook, ref_template=_SCHEMAS + "{name}")
    portable: Json = json.loads(json.dumps(schemas), object_hook=_with_portable_pattern)
    return portable


def _hook(kind: type) -> Json:
    if kind is Instant:
        return _ref(_SCHEMAS + "Instant")
    raise NotImplementedError(kind)


def _with_portable_pattern(schema: Json) -> Json:
    """A schema's patterns are JavaScript's, where Python's end of text would be the letter Z."""
    if isinstance(pattern := schema.get("pattern"), str):
        schema["pattern"] = pattern.replace(r"\Z", "$")
    return schema


def _ref(target: str) -> Json:
    return {"$ref": target}


if __name__ == "__main__":
    print(json.dumps(document(), indent=2))
