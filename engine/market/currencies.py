"""Currencies that are quoted in hundredths."""

_HUNDREDTHS = {"GBX": "GBP", "GBp": "GBP", "ZAC": "ZAR", "ILA": "ILS"}


def whole_currency(currency: str) -> str:
    return _HUNDREDTHS.get(currency, currency)


def units_per_whole(currency: str) -> int:
    return 100 if currency in _HUNDREDTHS else 1


def in_units_of(currency: str, price: float, label: str | None) -> float | None:
    """A price labelled pounds in pence, or the reverse. None if the label is another currency altogether."""
    if label is None or label == currency:
        return price
    if whole_currency(label) != whole_currency(currency):
        return None
    return price * units_per_whole(currency) / units_per_whole(label)
