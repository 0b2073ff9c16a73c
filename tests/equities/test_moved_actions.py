from tests.equities.market import (
    MON,
    NEXT_MON,
    SAT,
    TUE,
    WED,
    action,
    after_start,
    basket,
    both_indices,
    prices,
    recording,
    skip_to,
)
from tests.support.messages import at


@both_indices
def test_an_old_version_that_is_overtaken_by_a_move_does_not_count(index):
    new = action("split", WED, ratio=2, id="s", ts=at(f"{MON} 11:00"))
    old = action("split", TUE, ratio=2, id="s", ts=at(f"{MON} 10:00"))
    days = [*prices(TUE, A=100), *prices(WED, A=50), skip_to(f"{WED} 22:30")]
    assert after_start(recording(index, *basket(index), new, old, *days)) == [1000, 1000]


@both_indices
def test_a_weekend_action_can_be_amended_until_the_close_that_first_uses_it(index):
    weekend = [action("split", SAT, ratio=3), skip_to("2026-03-08 12:00"), action("split", SAT, ratio=2)]
    days = [*prices(NEXT_MON, A=50), skip_to(f"{NEXT_MON} 22:30")]
    assert after_start(recording(index, *basket(index), *weekend, *days))[-1] == 1000
