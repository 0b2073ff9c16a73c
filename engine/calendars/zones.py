"""Where stock exchanges are, which decides when their ex-dates begin."""

from zoneinfo import ZoneInfo

from engine.instants import BERLIN

_EXCHANGES = {
    "America/New_York": "XNYS XNAS XASE ARCX BATS XNGS XNMS XNCM OTCM XLIM NYSE NASDAQ",
    "America/Toronto": "XTSE XTSX XCNQ NEOE TSX TSXV",
    "America/Mexico_City": "XMEX BMV",
    "America/Sao_Paulo": "BVMF XBUE XSGO",
    "Asia/Hong_Kong": "XHKG XSHG XSHE XSES XTAI HKEX",
    "Asia/Tokyo": "XTKS XJPX XKRX",
    "Australia/Sydney": "XASX XNZE ASX",
    "Europe/London": "XLON XDUB XLIS LSE",
}
_ZONES = {code: zone for zone, codes in _EXCHANGES.items() for code in codes.split()}


def zone_of(exchange: str | None) -> ZoneInfo:
    """Berlin, for an exchange that is not listed."""
    zone = _ZONES.get((exchange or "").upper())
    return ZoneInfo(zone) if zone else BERLIN
