"""Calculate an index from a few messages, with no broker. File paths work in the same place."""

import tickdex

messages = [
    {"type": "settlement", "date": "2026-03-02", "symbol": "SIK2026", "price": 30.00},
    {"type": "trade", "ts": "2026-03-03T14:00:05+01:00", "symbol": "SIK2026", "price": 30.60},
    {"type": "settlement", "date": "2026-03-03", "symbol": "SIK2026", "price": 30.30},
]

previous = None
for result in tickdex.replay(messages, index="SOLSIER", start="2026-03-02", level=100):
    if isinstance(result, tickdex.Close):
        print(f"{result.date} closed at {result.level:.2f}")
    elif isinstance(result, tickdex.Tick) and result.level != previous:
        print(f"{result.ts:%H:%M:%S} UTC {result.level:.2f}")
        previous = result.level
