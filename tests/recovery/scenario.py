"""Three made-up weeks of all five indices, in which everything happens that leaves something in the state.

The definitions are the built-in ones, but open for two minutes a day and with short look-backs, so that a
run is cheap under the wall clock too. The dates hold two reviews, a silver roll and a gold roll.
"""

from datetime import date, time
from itertools import islice
from random import Random
from typing import NamedTuple

from msgspec import structs

from engine.definitions.reading import builtin_ids, builtin_table, read_rulebook
from engine.instants import BERLIN, CYCLE, DAY, HOUR, MINUTE, SECOND, Instant, at
from engine.messages.actions import Dividend, Removal, Rights, SpinOff, StockDistribution, Takeover
from engine.messages.codec import encode
from engine.messages.inputs import (
    Cancel,
    Clock,
    ClosingPrice,
    Correction,
    Disruption,
    Fx,
    Instrument,
    Settlement,
    Trade,
)
from engine.methodologies.base import Base
from feeds.intake import CORRECTION, HEARTBEAT, HISTORY, RULES, InputRules
from feeds.simulator.futures import Futures
from feeds.simulator.market import SimulatedMarket

DAYS = 17
BASE_DATE = date(2026, 4, 15)
PRICES, COMMITTEE = "market.prices", "market.committee"

_OPEN, _CLOSE = time(22, 28), time(22, 30)
_IN_TWAP_WINDOWS = (time(16, 45), time(17, 0), time(17, 30), time(21, 0), time(21, 57))


def _rulebook(index):
    table, start = builtin_table(index), BASE_DATE
    table["hours"] |= {"open": f"{_OPEN} Europe/Berlin", "close": f"{_CLOSE} Europe/Berlin"}
    table["amendments"] = [{"from": date(2026, 4, 29), "decimals": 4}]
    if "optimiser" in table:
        table["optimiser"] |= {"momentum_days": 15, "correlation_days": 15, "variance_days": [8, 12]}
        table["exposure"]["days"] = 5
        start = date(2026, 4, 8)
    return read_rulebook(table, Base(date=start, level=1000.0))


RULEBOOKS = [_rulebook(index) for index in builtin_ids()]


class Delivery(NamedTuple):
    """Lines that reach the broker at one instant."""

    at: int
    subject: str
    lines: list[bytes]


def deliveries(seed, clock, days=DAYS):
    return _Scenario(seed, clock, days).play()


class _Scenario:
    def __init__(self, seed, clock, days):
        self.random = Random(seed)
        self.clock = clock
        self.market = SimulatedMarket([rulebook.original for rulebook in RULEBOOKS], seed)
        self.segments = self.market._segments
        self.days = list(islice(self.market.days(), days))
        self.sent = []
        self.official = []

    def play(self):
        start = at(BASE_DATE, time(23), BERLIN)
        history = list(self.market.history())
        self.official = [
            fact for fact in history if isinstance(fact, Settlement | ClosingPrice) and fact.date == BASE_DATE
        ]
        self.send(start, history, HISTORY + "made-up")
        self.send(start + SECOND, [InputRules(committee_subject=COMMITTEE)], RULES)
        self.pass_time(start + MINUTE)
        incidents = [self.disrupt, self.change_a_closed_day, self.act, self.act, self.mislead] * 2
        incidents += [self.correct] * self.random.choice((1, 1, 2))
        dated = [(self.random.choice(self.days), incident) for incident in incidents]
        for day in self.days:
            for incident in (incident for when, incident in dated if when == day):
                incident(day)
            self.trade_through(day)
        return sorted(self.sent, key=lambda delivery: delivery.at)

    def send(self, instant, messages, subject=PRICES):
        lines = [message if isinstance(message, bytes) else encode(message) for message in messages]
        self.sent.append(Delivery(instant, subject, lines))

    def pass_time(self, boundary):
        if self.clock == "wall":
            self.send(boundary + 1000, [], HEARTBEAT)
        else:
            self.send(boundary + 1000, [Clock(Instant(boundary), ticks=self.random.random() > 0.05)])

    def trade_through(self, day):
        news = [message for segment in self.segments for message in segment.announcements(day)]
        self.send(at(day, time(8), BERLIN), news, COMMITTEE)
        futures = [segment for segment in self.segments if isinstance(segment, Futures)]
        for moment in _IN_TWAP_WINDOWS:
            self.cycle(day, at(day, moment, BERLIN), futures)
        official = [message for segment in self.segments for message in segment.official(day, DAY // 2)]
        self.official = [fact for fact in official if isinstance(fact, Settlement | ClosingPrice)]
        self.send(at(day, time(21, 59), BERLIN), [fact for fact in official if self.random.random() > 0.005])
        for boundary in range(at(day, _OPEN, BERLIN), at(day, _CLOSE, BERLIN) + CYCLE, CYCLE):
            self.cycle(day, boundary, self.segments)

    def cycle(self, day, boundary, segments):
        random, on_time = self.random, []
        for message in (message for segment in segments for message in segment.cycle(day, boundary)):
            luck = random.random()
            if luck < 0.02:  # early, so it waits, or late
                self.send(boundary + random.choice((-3, -2, 1, 2)) * CYCLE - SECOND, [message])
            elif luck < 0.03 and isinstance(message, Trade):
                on_time.append(structs.replace(message, price=message.price * 100))
            elif luck < 0.03:
                on_time.append(Fx(message.ts, message.pair, rate=message.mid * 100))
            else:
                on_time.append(message)
            if luck > 0.96 and isinstance(message, Trade):  # a cancellation may overtake its trade
                arrives = boundary + random.choice((-1, 1, 2)) * CYCLE - SECOND
                self.send(arrives, [Cancel(Instant(arrives), message.symbol, message.id)])
        self.send(boundary, on_time)
        if random.random() > 0.1 or boundary == at(day, _CLOSE, BERLIN):
            self.pass_time(boundary)

    def while_open(self, day):
        return self.random.randrange(at(day, _OPEN, BERLIN), at(day, _CLOSE, BERLIN), 1000)

    def pick(self, kind):
        return self.random.choice([fact for fact in self.official if isinstance(fact, kind)])

    def disrupt(self, day):
        begins, ends = sorted((self.while_open(day), self.while_open(day)))
        halt = Disruption(date=day, index=self.random.choice(RULEBOOKS).id, reason="halt", ts=Instant(begins))
        self.send(begins, [halt], COMMITTEE)
        if self.random.random() < 0.4:
            self.send(ends, [structs.replace(halt, withdrawn=True, ts=Instant(ends))], COMMITTEE)

    def correct(self, day):
        silver = [fact for fact in self.official if fact.symbol.startswith("SI") and len(fact.symbol) == 7]
        facts = [*silver, self.pick(Settlement), self.pick(ClosingPrice)]
        corrected = tuple(structs.replace(fact, price=round(fact.price * 1.02, 3)) for fact in facts)
        self.send(self.while_open(day), [Correction("wrong prices", corrected)], CORRECTION)

    def change_a_closed_day(self, day):
        facts = {self.pick(kind) for kind in (Settlement, ClosingPrice) * 3}
        changed = [structs.replace(fact, price=fact.price + 1) for fact in sorted(facts, key=encode)]
        self.send(self.while_open(day), changed)

    def act(self, day):
        """Besides the simulator's daily dividends and splits."""
        random, share = self.random, self.pick(ClosingPrice)
        terms = {"date": day, "symbol": share.symbol}
        child, tomorrow = f"{share.symbol}-CHILD", RULEBOOKS[0].day_after(day)
        self.send(at(day, time(7), BERLIN), [Instrument(child, "USD", "XNYS", "US")])
        action = random.choice(
            [
                Rights(**terms, ratio=0.1, price=share.price / 2),
                StockDistribution(**terms, ratio=0.05),
                SpinOff(**terms, new_symbol=child, ratio=0.2),
                Takeover(**terms),
                Removal(**terms),
            ]
        )
        self.send(random.choice((at(day, time(9), BERLIN), self.while_open(day))), [action], COMMITTEE)
        moved = Dividend(date=day, symbol=self.pick(ClosingPrice).symbol, id=7, amount=0.5, special=True)
        self.send(at(day, time(10), BERLIN), [moved])
        self.send(self.while_open(day), [structs.replace(moved, date=tomorrow)])

    def mislead(self, day):
        now, symbol = self.while_open(day), self.pick(Settlement).symbol
        bad = [
            b"{broken",
            b"\xff\xfe",
            Trade(Instant(now), symbol, -1.0),
            Trade(Instant(now), symbol, 1.0, condition="block"),
            Trade(Instant(now + 400 * DAY), symbol, 1.0),
            Trade(Instant(now - 8 * DAY - HOUR), symbol, 1.0),
            Disruption(date=day, index="SOLSIER", reason="not from the committee"),
        ]
        self.send(now, bad)
