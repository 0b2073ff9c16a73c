"""A seeded fault simulation: `python -m tests.recovery.simulation [--first N] [--seeds N]`.

The journal is a list and the results stream a dictionary; intake, engine and snapshot bytes are the real
ones. The seed decides every fault. Five seeds in a row share a market and a clock, to save time.
"""

import argparse
import os
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache
from itertools import islice, pairwise, zip_longest
from random import Random
from unittest.mock import patch

from engine.core import Engine
from engine.messages.blocks import TradeBlock
from engine.messages.codec import encode
from engine.packing import pack
from feeds.intake import CORRECTION, RULES, Entry, Intake
from tests.recovery.scenario import RULEBOOKS, deliveries
from tickdex.store.format import Snapshot, fingerprints, seal, unseal

SEEDS_A_MARKET = 5


class Calculation:
    """A worker without its broker."""

    def __init__(self, start, rulebooks=RULEBOOKS):
        self.rulebooks = rulebooks
        self.intake = Intake(start.intake, lambda rejection: None)
        self.engine = Engine(rulebooks, start.engine)

    def run(self, entries):
        return self.engine.run(self.intake.read(entries))

    def run_in_blocks(self, entries, counts):
        """As the worker does. `run` is the one-by-one path that it must agree with."""
        for message in self.intake.read_in_blocks(entries):
            counts["trades in blocks"] += len(message) if isinstance(message, TradeBlock) else 0
            yield from self.engine.run([message])

    def packed(self, stored_at, latest=()):
        state = self.engine.state
        definitions = fingerprints(self.rulebooks, state.clock)
        return pack(Snapshot(state, self.intake.state, stored_at, definitions, list(latest)))


def journal_of(sent):
    return [
        Entry(position, at, subject, b"\n".join(lines))
        for position, (at, subject, lines) in enumerate(sent, 1)
    ]


@lru_cache(maxsize=2)
def undisturbed(market):
    """The clock, what is sent, and the results."""
    clock = "wall" if market % 2 else "feed"
    sent = deliveries(market, clock)
    return clock, sent, list(Calculation(Snapshot.blank(clock)).run(journal_of(sent)))


def sent_badly(sent, clock, random, faults):
    """The same lines from a producer that cuts its payloads elsewhere, and sends some of them twice."""
    pieces = []
    for at, subject, lines in sent:
        cuts = sorted(random.randint(0, len(lines)) for _ in range(random.choice((0, 0, 1, 3))))
        for first, end in pairwise([0, *cuts, len(lines)]):
            twice = subject not in (CORRECTION, RULES) and random.random() < 0.1
            faults["payloads sent twice"] += twice
            piece = lines[first:end] * (1 + twice)
            # Under the wall clock, the time of arrival is an input, and must stay.
            if pieces and pieces[-1][1] == subject != RULES and clock == "feed" and random.random() < 0.2:
                pieces[-1][2].extend(piece)
            else:
                pieces.append((at, subject, piece))
    return pieces


# The made-up market is thin, so blocks are made of fewer trades than would pay.
@patch("engine.messages.batches.FEWEST_TRADES", 8)
@patch("feeds.intake._FEWEST_BYTES", 1 << 10)
def disturbed(sent, clock, random, faults):
    journal = journal_of(sent_badly(sent, clock, random, faults))
    published = {}
    snapshots = []
    worker = Calculation(Snapshot.blank(clock))
    while (position := worker.intake.state.position) < len(journal):
        batch = journal[position : position + random.choice((1, 1, 2, 5, 20))]
        crashes = random.random() < 0.015
        for result in islice(worker.run_in_blocks(batch, faults), random.randrange(20) if crashes else None):
            payload, key = encode(result), (result.type, result.index, result.seq)
            faults["results calculated again"] += key in published
            first = published.setdefault(key, payload)
            assert payload == first, f"published {first}, and after a crash calculated {payload}"
        if not crashes and random.random() < 0.08:
            snapshots.append(worker.packed(batch[-1].stored_at))
            crashes = random.random() < 0.6
        if crashes:
            if random.random() < 0.15:
                del snapshots[-1:]  # it was damaged, or not yet stored
            start = unseal(seal(snapshots[-1])) if snapshots else Snapshot.blank(clock)
            assert not snapshots or all(map(start.fits, RULEBOOKS)), "a snapshot does not fit its definitions"
            worker = Calculation(start)
            faults["crashes"] += 1
    return list(published.values())


def simulate(seed):
    """Raises unless the disturbed run publishes the undisturbed run's bytes. Counts what it went through."""
    faults = Counter()
    try:
        clock, sent, results = undisturbed(seed // SEEDS_A_MARKET)
        published = disturbed(sent, clock, Random(f"faults {seed}"), faults)
        for wanted, got in zip_longest(map(encode, results), published):
            assert got == wanted, f"the undisturbed run has {wanted}, the disturbed run {got}"
            faults["results compared"] += 1
    except Exception as error:
        error.add_note(f'seed {seed} failed; repeat it with: make faults ARGS="--first {seed} --seeds 1"')
        raise
    return faults


def _outcome(seed):
    try:
        return simulate(seed)
    except Exception:
        print(traceback.format_exc(), file=sys.stderr, flush=True)
        return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    seeds, began = range(options.first, options.first + options.seeds), time.monotonic()
    total, failed = Counter(), []
    with ProcessPoolExecutor(options.jobs) as pool:
        outcomes = pool.map(_outcome, seeds, chunksize=SEEDS_A_MARKET)
        for done, (seed, faults) in enumerate(zip(seeds, outcomes, strict=True), 1):
            total.update(faults)
            failed += [seed] * (faults is None)
            if done % 50 == 0:
                print(f"{done} of {len(seeds)} seeds", file=sys.stderr)
    print(f"{len(seeds) - len(failed)} of {len(seeds)} seeds identical, in {time.monotonic() - began:.0f} s")
    print(", ".join(f"{count:,} {name}" for name, count in sorted(total.items())))
    return f"failed seeds: {failed}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
