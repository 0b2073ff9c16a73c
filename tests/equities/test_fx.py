import pytest

from tests.equities.market import (
    MON,
    THU,
    TUE,
    WED,
    after_start,
    basket,
    close,
    fixing,
    instrument,
    last_tick,
    prices,
    published,
    recording,
    replay,
    skip_to,
    spot,
    variant,
)
from tests.support.messages import at, clock, statuses, ticks, trade

CANADIAN = [*basket("SOLGLOSI", currency="CAD"), fixing(MON, "USDCAD", 1.25)]
LONDON = [*basket("SOLSILV", a=450, currency="GBX"), fixing(MON, "EURGBP", 0.8)]


@pytest.mark.parametrize(
    "fixings",
    [
        [fixing(TUE, "CADUSD", 0.625)],
        [fixing(TUE, "USDCAD", 1.6)],
        [fixing(TUE, "EURCAD", 2), fixing(TUE, "EURUSD", 1.25)],
    ],
    ids=["direct", "inverted", "crossed"],
)
def test_the_close_converts_at_the_newest_route_of_london_fixings(fixings):
    others = [fixing(TUE, "USDCAD", 1.3, "new_york"), spot(f"{TUE} 22:00", "USDCAD", 1.3)]
    results = replay("SOLGLOSI", *CANADIAN, *fixings, *others, *prices(TUE, A=100, B=50))
    assert after_start(results) == published([6.25 * 100 / 1.6 + 500])  # 500 / (100 / 1.25) shares


def test_a_rate_into_euros_is_crossed_through_dollars():
    rates = [fixing(MON, "USDCHF", 0.8), fixing(MON, "EURUSD", 1.25), fixing(TUE, "EURUSD", 1)]
    results = replay("SOLSILV", *basket("SOLSILV", currency="CHF"), *rates, *prices(TUE, A=100))
    assert after_start(results) == [500 * 1.25 + 500]


def test_a_missing_fixing_is_the_last_one_and_is_reported_after_a_week():
    results = replay("SOLGLOSI", *CANADIAN, *prices("2026-03-10", A=110))
    assert after_start(results) == [1000] * 5 + [6.25 * 110 / 1.25 + 500]
    assert statuses(results) == [("2026-03-10", "fallback")]


def test_ticks_use_the_newer_of_spot_and_fixing():
    results = recording(
        "SOLGLOSI",
        *CANADIAN,
        spot(f"{TUE} 09:00:10", "USDCAD", bid=1.29, ask=1.31),
        clock(f"{TUE} 09:00:15"),
        skip_to(f"{TUE} 17:04:45"),
        fixing(TUE, "USDCAD", 1.2, ts=at(f"{TUE} 17:05")),
        spot(f"{TUE} 17:05:10", "USDCAD", 1.28),
        clock(f"{TUE} 17:05:15"),
    )
    assert list(ticks(results).values()) == published([625 / rate + 500 for rate in (1.25, 1.3, 1.2, 1.28)])


def test_a_fixing_without_a_time_moves_no_tick_of_its_own_day():
    results = recording("SOLGLOSI", *CANADIAN, fixing(TUE, "USDCAD", 1.6), clock(f"{TUE} 09:00"))
    assert last_tick(results) == 1000


def test_ticks_look_fixings_up_again_at_berlin_midnight(tmp_path):
    """A tick may use a fixing dated up to the next day, so Thursday's counts from Wednesday on."""
    index = variant(tmp_path, "SOLGLOSI", "22:30 Europe/Berlin", "20:00 America/New_York")
    early = fixing(THU, "USDCAD", 1.6, ts=at(f"{TUE} 12:00"))
    results = recording(index, *CANADIAN, early, skip_to(f"{TUE} 23:59:30"), clock(f"{WED} 00:00"))
    assert ticks(results) == {
        f"{TUE} 23:59:45": 625 / 1.25 + 500,
        f"{WED} 00:00:00": published(625 / 1.6 + 500),
    }


def test_solsilv_rounds_the_rate_into_euros_to_six_places():
    rates = [fixing(MON, "EURKRW", 1000), fixing(TUE, "EURKRW", 1500)]
    results = replay("SOLSILV", *basket("SOLSILV", currency="KRW"), *rates, *prices(TUE, A=100))
    assert after_start(results) == [833.5]  # 500 × 0.000667 / 0.001 + 500; unrounded it is 833.33


def test_a_rate_that_would_round_to_zero_is_left_unrounded():
    rates = [fixing(MON, "EURIRR", 1e6), fixing(TUE, "EURIRR", 4e6)]
    start = basket("SOLSILV", a=1e6, currency="IRR")
    results = recording("SOLSILV", *start, *rates, skip_to(f"{WED} 08:00"), clock(f"{WED} 09:00"))
    assert after_start(results) == [last_tick(results)] == [500 / 4 + 500]


def test_pence_are_converted_after_the_price_and_the_rate_are_rounded():
    rates = [fixing(MON, "GBPEUR", 1), fixing(TUE, "GBPEUR", 1.1000404)]
    start = basket("SOLSILV", a=0.01, currency="GBp")
    results = replay("SOLSILV", *start, *rates, *prices(TUE, A=0.0100206), level=1e6)
    assert after_start(results) == published([5e5 * 1.0021 * 1.10004 + 5e5])


def test_a_trade_labelled_pounds_after_a_close_in_pence_is_flat():
    labelled = trade(f"{TUE} 09:00", "A", 4.5, currency="GBP")
    later = trade(f"{TUE} 09:00:15", "A", 4.95, currency="GBP")
    results = recording("SOLSILV", *LONDON, labelled, later, clock(f"{TUE} 09:00:15"))
    assert (list(ticks(results).values()), statuses(results)) == ([1000, 1050], [])


def test_a_close_labelled_pounds_after_one_in_pence_is_flat():
    results = replay("SOLSILV", *LONDON, close(TUE, "A", 4.5, currency="GBP"), close(WED, "A", 495))
    assert (after_start(results), statuses(results)) == ([1000, 1050], [])


def test_a_share_whose_quotes_change_from_pence_to_pounds_is_flat():
    change = instrument("A", "GBP", ts=at(f"{TUE} 08:00"))
    results = replay("SOLSILV", *LONDON, change, close(TUE, "A", 4.5), close(WED, "A", 4.95))
    assert (after_start(results), statuses(results)) == ([1000, 1050], [])


def test_an_index_goes_on_when_an_amendment_names_a_source_that_has_no_fixing_yet(tmp_path):
    amendment = f'\n[[amendments]]\nfrom = {TUE}\nprices.fixing = "new_york"\n'
    index = variant(tmp_path, "SOLGLOSI", amendment=amendment)
    results = recording(index, *CANADIAN, clock(f"{TUE} 09:00"), skip_to(f"{TUE} 22:30"))
    assert after_start(results) == [last_tick(results)] == [1000]
    assert statuses(results) == [(TUE, "fallback")]
