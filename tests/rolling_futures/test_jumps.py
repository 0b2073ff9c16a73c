from tests.rolling_futures.silver import K, both_indices, replay, settlements, weekdays
from tests.support.messages import closes, statuses, ticks, trade

DAYS = weekdays("2026-03-02", "2026-03-05")


def results_of(index, *prices):
    return replay(settlements(K, dict(zip(DAYS, prices, strict=True))), index, "2026-03-02", closes_only=True)


@both_indices
def test_a_settlement_a_hundred_times_off_disrupts_its_day_alone(index):
    results = results_of(index, 30, 3000, 33, 36)
    assert closes(results) == {"2026-03-02": 1000, "2026-03-04": 1100, "2026-03-05": 1200}
    assert statuses(results) == [("2026-03-03", "disrupted")]


@both_indices
def test_the_next_settlement_confirms_a_jump(index):
    assert closes(results_of(index, 30, 3000, 3000, 3300))["2026-03-04"] == 100_000


@both_indices
def test_a_trade_a_hundred_times_off_is_held_back_but_a_doubling_is_not(index):
    trades = [trade("2026-03-03 10:00", K, 3000), trade("2026-03-03 11:00", K, 60)]
    results = replay([*settlements(K, dict.fromkeys(DAYS[:2], 30)), *trades], index, "2026-03-02")
    assert [ticks(results)[f"2026-03-03 {hour}:00:00"] for hour in (10, 11)] == [1000, 2000]
    assert statuses(results) == [("2026-03-03", "held_back")]
