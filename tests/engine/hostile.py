"""All five indices in the evening, and a feed that tries every rule for trades."""

from collections import Counter
from functools import cache

from engine.core import Engine, EngineState
from engine.instants import CYCLE, SECOND, LocalTime, format_instant
from engine.messages.codec import convert_message, encode
from engine.messages.inputs import Price
from engine.packing import pack, unpacker
from feeds.simulator.market import SimulatedMarket
from tickdex.demo import BASE_DATE, demo_rulebooks

RULEBOOKS = demo_rulebooks()
MARKET = SimulatedMarket([rulebook.original for rulebook in RULEBOOKS], seed=1)
HISTORY = list(MARKET.history())
DAY = next(MARKET.days())
PRICES = {fact.symbol: fact.price for fact in HISTORY if isinstance(fact, Price) and fact.date == BASE_DATE}
SETTLEMENTS = [
    {"type": "settlement", "date": str(DAY), "symbol": symbol, "price": price}
    for symbol, price in PRICES.items()
    if not symbol.startswith("SIM")
]
START = LocalTime("14:57 America/Chicago").on(DAY)  # within the E-mini's window
CLOSE = LocalTime("22:30 Europe/Berlin").on(DAY)


def hostile_feed(random, cycles=16, chances=(0, 0, 0.002, 0.1), busiest=300):
    """Late, early, tied, repeated, cancelled, mislabelled and wild trades, each kind in some seeds only."""
    symbols = [*random.sample(sorted(PRICES), random.choice([2, 30])), "ESH2026", "SIK2026"]
    rate = {
        kind: random.choice(chances)
        for kind in ["late", "early", "wild", "label", "odd", "again", "cancel", "fx"]
    }
    grain, has_ids = random.choice([1, 10**6, SECOND]), random.random() < 0.6
    stamp = random.choice([int, format_instant])
    for boundary in range(START + CYCLE, START + (cycles + 1) * CYCLE, CYCLE):
        for time in sorted(
            boundary - random.randrange(CYCLE // grain) * grain for _ in range(random.choice([3, busiest]))
        ):
            happens = {kind for kind, chance in rate.items() if random.random() < chance}
            symbol = random.choice(symbols)
            time += (("early" in happens) - ("late" in happens)) * random.randrange(40) * SECOND
            move = (
                random.choice([0.01, 0.71, 1.29, 1.31, 100])
                if "wild" in happens
                else random.uniform(0.99, 1.01)
            )
            trade = {
                "type": "trade",
                "ts": stamp(time),
                "symbol": symbol,
                "price": round(PRICES[symbol] * move, 5),
            }
            trade |= {"size": random.randrange(3)} | ({"id": str(random.randrange(400))} if has_ids else {})
            trade |= {"currency": random.choice(["USD", "GBP", "GBX"])} if "label" in happens else {}
            trade |= random.choice([{"condition": "block"}, {"price": 0}]) if "odd" in happens else {}
            yield from [trade] * (1 + ("again" in happens))
            if "cancel" in happens:
                yield {
                    "type": "cancel",
                    "ts": stamp(time),
                    "symbol": symbol,
                    "id": str(random.randrange(400)),
                }
            if "fx" in happens:
                yield {"type": "fx", "ts": stamp(time), "pair": "EURUSD", "rate": random.uniform(1.05, 1.15)}
        yield {"type": "clock", "ts": boundary}
    yield from SETTLEMENTS
    yield {"type": "clock", "ts": CLOSE, "ticks": False}


@cache
def opened():
    """The packed state of all five indices, in the evening."""
    engine = Engine(RULEBOOKS)
    list(engine.run([*HISTORY, convert_message({"type": "clock", "ts": START, "ticks": False})]))
    return pack(engine.state)


def outcome(messages, rulebooks=RULEBOOKS, ticks=True):
    """`messages` may be a function of the engine."""
    unused = Counter()
    state = unpacker(EngineState)(opened())
    engine = Engine(
        rulebooks,
        state,
        ticks=ticks,
        on_disregard=lambda message, reason: unused.update([(encode(message), reason)]),
    )
    messages = messages(engine) if callable(messages) else messages
    return [encode(result) for result in engine.run(messages)], unused
