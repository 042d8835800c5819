"""The manual's tables say what the studies give today. This file comes last, when they have all run."""

import pytest
from manual import tool

pages, layouts = tool("_pages"), tool("_study_tables")
tool("_dynamic_tables")  # which enters its own


@pytest.mark.slow
@pytest.mark.parametrize("table", layouts.TABLES, ids=lambda table: table.name)
def test_the_table_is_current(table, study):
    shown, fresh = pages.read_block(table.page, table.name), table.text(*map(study, table.studies))
    rows = zip(shown.splitlines(), fresh.splitlines(), strict=True)
    stale = [(old, new) for old, new in rows if not pages.nearly_equal(old, new)]
    assert stale == [], f"Run python docs/tools/write_tables.py {' '.join(table.studies)}, and read the text round it"


@pytest.mark.parametrize(
    ("value", "form", "text"),
    [
        (1234.56, 4, "1,235"),
        (0.012345, 2, "0.012"),
        (99.996, 4, "100.0"),
        (-0.01, "+.1f", "0.0"),
        (float("nan"), 4, ""),
    ],
)
def test_a_cell_has_its_digits_and_no_sign_on_zero(value, form, text):
    assert layouts.cell(value, form) == text
