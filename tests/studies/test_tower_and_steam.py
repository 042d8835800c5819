"""The studies that set the property models and the crude tower beside published values."""

import pytest

pytestmark = pytest.mark.slow


def test_the_crude_tower_meets_all_published_temperatures_but_the_feed_trays(study):
    table = study("crude_tower")["temperatures"]
    misses = (table["plantopt"] - table["published"]).abs()
    assert len(misses) == 10 and (misses < 4).sum() == 9


def test_the_water_models_steam_has_the_exergy_of_iapws(study):
    assert study("steam_exergy")["excess-percent"]["Water"].abs().max() < 1
