"""Times a scrape at 10,000 indices of 100 shares: python -m tests.monitoring.scrape_cost"""

from datetime import date
from statistics import median
from timeit import repeat

from msgspec import structs
from prometheus_client import generate_latest

from engine.definitions.rulebook import Rulebook
from tests.monitoring.tools import Observed
from tests.support.messages import clock
from tickdex.rulebooks import load_rulebooks

DAY = "2026-03-02"


def main():
    (model,) = load_rulebooks(["SOLGLOSI"], date.fromisoformat(DAY), 100)
    names = [f"E{number:04}" for number in range(10_000)]
    observed = Observed(Rulebook(structs.replace(model.original, id=name)) for name in names)
    for symbol in (f"S{number}" for number in range(5000)):
        instrument = {"type": "instrument", "symbol": symbol, "currency": "USD", "exchange": "XNYS"}
        observed.take([instrument, {"type": "closing_price", "date": DAY, "symbol": symbol, "price": 10}])
    for first, name in enumerate(names):
        weights = {f"S{(first + 37 * step) % 5000}": 0.01 for step in range(100)}
        observed.take([{"type": "composition", "date": DAY, "index": name, "weights": weights}])
    for markets, minute in {"closed": "2026-03-03 10:00", "open": "2026-03-03 16:00"}.items():
        scrape = observed.take([clock(minute) | {"ticks": False}, clock(f"{minute}:15")]).scrape()
        seconds = median(repeat(lambda: generate_latest(observed.registry), number=1, repeat=7))
        calculating = scrape.by("state", "indices")["calculating"]
        print(
            f"{calculating:,.0f} calculating, markets {markets}: "
            f"{seconds:.3f} s, {len(scrape.samples):,} series, {len(scrape.text):,} bytes"
        )


if __name__ == "__main__":
    main()
