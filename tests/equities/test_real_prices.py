import pytest

import tickdex
from tests.support.data import DATA, assert_agrees_with_expected, needs_data
from tests.support.messages import closes, statuses

pytestmark = needs_data


@pytest.mark.parametrize(
    ("index", "patterns", "start"),
    [("SOLGLOSI", ["miners_*"], "2008-01-02"), ("SOLSILV", ["european_adrs_*", "fixings.csv"], "2011-01-03")],
)
def test_the_closes_agree_with_the_separate_batch_calculation(index, patterns, start):
    files = [path for pattern in patterns for path in sorted((DATA / "equities").glob(pattern))]
    results = list(tickdex.replay(*files, index=index, start=start, level=100, closes_only=True))
    assert_agrees_with_expected(index, closes(results))
    assert not {"held_back", "not_applied", "disrupted"} & {status for _, status in statuses(results)}
