"""Industrial columns from a case file to a chart."""

import pytest
from services import SERVICES, chart_of

QUICK = [list(SERVICES).index(name) for name in ("de-ethaniser", "styrene")]
SEEDS = [seed if seed in QUICK else pytest.param(seed, marks=pytest.mark.slow) for seed in range(300)]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_column_that_is_feasible_by_construction_has_a_whole_chart(seed, tmp_path):
    chart = chart_of(seed, tmp_path)
    assert chart.active_at({"feed.flow": 100}) is not None
    assert [gap for gap in chart.gaps if gap.status == "failed"] == []
