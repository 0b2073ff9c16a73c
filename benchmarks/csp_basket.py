"""The least program on csp that keeps last prices and sums a basket every 15 seconds.

It checks nothing, and parses with the standard library or, if told to, with msgspec.
csp has an environment of its own, since it pins other versions of our dependencies.
"""

import json
import sys
from datetime import datetime, timedelta

import csp
import msgspec
from csp.impl.pulladapter import PullInputAdapter
from csp.impl.wiring import py_pull_adapter_def


class Trade(msgspec.Struct, gc=False):
    ts: datetime
    symbol: str
    price: float


def decode_plainly(line: bytes) -> Trade:
    fields = json.loads(line)
    return Trade(datetime.fromisoformat(fields["ts"]), fields["symbol"], fields["price"])


decode = msgspec.json.Decoder(Trade).decode if sys.argv[2] == "msgspec" else decode_plainly


class TradeFile(PullInputAdapter):
    def __init__(self, path: str) -> None:
        self._trades = map(decode, open(path, "rb"))  # noqa: PTH123, SIM115
        super().__init__()

    def next(self) -> tuple[datetime, Trade] | None:
        trade = next(self._trades, None)
        return trade and (trade.ts, trade)


trade_file = py_pull_adapter_def("trade_file", TradeFile, csp.ts[object], path=str)


@csp.node
def basket(trade: csp.ts[object], timer: csp.ts[bool]) -> csp.ts[float]:
    with csp.state():
        s_prices = {}
    if csp.ticked(trade):
        s_prices[trade.symbol] = trade.price
    if csp.ticked(timer):
        csp.output(sum(s_prices.values()) / 4)


@csp.graph
def graph(path: str) -> None:
    csp.add_graph_output("level", basket(trade_file(path), csp.timer(timedelta(seconds=15))))


opens = datetime.fromisoformat("2026-03-03T08:00:00Z")
levels = csp.run(
    graph, sys.argv[1], starttime=opens - timedelta(seconds=15), endtime=opens + timedelta(hours=13.5)
)
assert len(levels["level"]) == 3241
print(*levels["level"], sep="\n")
