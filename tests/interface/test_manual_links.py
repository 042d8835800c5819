"""The manual's relative links lead to files and headings that exist, and together they reach every page."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them: punctuation goes, spaces become hyphens, and a repeated heading is numbered."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    texts = (re.sub(r"\]\(.*?\)", "", heading).strip().lower() for heading in headings)
    counts = Counter(re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in texts)
    return {f"{name}-{repeat}" if repeat else name for name, count in counts.items() for repeat in range(count)}


def links(page):
    """Each relative link as it is written, with its file and its anchor."""
    for link in re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`]*`", "", prose(page))):
        parts = urlsplit(link)
        if not parts.scheme:
            yield link, (page.parent / unquote(parts.path or page.name)).resolve(), parts.fragment


def dead_links(page):
    return [link for link, file, anchor in links(page) if not file.exists() or (anchor and anchor not in anchors(file))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    assert dead_links(page) == []


def test_every_page_is_reached_from_the_readme():
    reached = [README]
    for page in reached:
        reached += {file for _, file, _ in links(page) if file in PAGES and file not in reached}
    assert sorted(reached) == sorted(PAGES)


def test_dead_links_are_found_and_code_is_not_read(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `cstr`'s [data](page.md)\n## Runs\n## Runs\n```sh\n# comment\nx[0](code)\n```\n"
        "[a](#the-cstrs-data) [`b`](page.md#runs-1) `x[1](code)` [c](https://example.org/#top)\n"
        "[d](gone.md) [two\nlines](#runs-2) [e](#comment)\n"
    )
    assert dead_links(page) == ["gone.md", "#runs-2", "#comment"]
