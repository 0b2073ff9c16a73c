from tests.rolling_futures.silver import H, K, both_indices, replay, settlements, weekdays
from tests.support.messages import at, clock, closes, disruption, settlement, statuses


def test_a_recording_may_give_a_price_before_its_first_clock():
    messages = [settlement("2026-03-02", K, 30), clock("2026-03-03 09:30")]
    assert closes(replay(messages, "SOLSIER", "2026-03-02")) == {"2026-03-02": 1000}


@both_indices
def test_a_late_disruption_of_the_contract_just_rolled_out_of_is_reported(index):
    days = dict.fromkeys(weekdays("2026-02-23", "2026-02-25"), 30)
    late = disruption("2026-02-24", symbol=H, ts=at("2026-02-24 23:00"))
    results = replay(
        [*settlements(H, days), *settlements(K, days), late], index, "2026-02-23", closes_only=True
    )
    assert statuses(results) == [("2026-02-24", "late_input")]


def test_a_settlement_repeated_without_its_false_flag_is_no_correction():
    first = settlement("2026-03-03", K, 33, limit=False, ts=at("2026-03-03 20:00"))
    again = settlement("2026-03-03", K, 33, ts=at("2026-03-03 22:15"))
    results = replay(
        [settlement("2026-03-02", K, 30), first, again], "SOLCSIER", "2026-03-02", closes_only=True
    )
    assert closes(results)["2026-03-03"] == 1100
