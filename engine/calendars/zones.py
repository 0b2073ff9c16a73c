"""Where stock exchanges are, which decides when their ex-dates begin."""

from zoneinfo import ZoneInfo

from engine.instants import BERLIN

_EXCHANGES = {
    "America/New_York": "XNYS XNAS XASE ARCX BATS XNGS XNMS XNCM OTCM XTSE XTSX XCNQ NEOE XLIM",
    "America/Mexico_City": "XMEX",
    "America/Sao_Paulo": "BVMF XBUE XSGO",
    "Asia/Hong_Kong": "XHKG XSHG XSHE XSES XTAI",
    "Asia/Tokyo": "XTKS XJPX XKRX",
    "Australia/Sydney": "XASX XNZE",
    "Europe/London": "XLON XDUB XLIS",
}
_ZONES = {code: zone for zone, codes in _EXCHANGES.items() for code in codes.split()}


def zone_of(exchange: str | None) -> ZoneInfo:
    """Berlin, for an exchange that is not listed."""
    return ZoneInfo(_ZONES[exchange]) if exchange in _ZONES else BERLIN
