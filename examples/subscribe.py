"""Print SOLSIER's ticks up to its next close: python subscribe.py nats://127.0.0.1:4222"""

import asyncio
import sys

import tickdex


async def main(url: str) -> None:
    async with tickdex.subscribe(url, index="SOLSIER") as results:
        print("listening", flush=True)
        async for result in results:
            if isinstance(result, tickdex.Tick):
                print(f"{result.ts:%H:%M:%S} UTC {result.level:.2f}", flush=True)
            elif isinstance(result, tickdex.Close):
                print(f"{result.date} closed at {result.level:.2f}")
                return


asyncio.run(main(sys.argv[1] if len(sys.argv) > 1 else "nats://127.0.0.1:4222"))
