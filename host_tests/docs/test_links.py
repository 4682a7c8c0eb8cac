import re

import pytest

from docs.pages import PAGES, ROOT, prose, spans


def links(page):
    targets = re.findall(r"\]\(([^)]+)\)", prose(page))
    return [target.partition("#")[::2] for target in targets if "://" not in target]


def linked_file(page, path):
    return ((ROOT / page).parent / path).resolve() if path else ROOT / page


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in links(page):
        file = linked_file(page, path)
        assert file.exists(), path
        assert not anchor or anchor in anchors(file), f"{path}#{anchor}"


def test_the_readme_links_to_every_page():
    linked = {linked_file("README.md", path) for path, _ in links("README.md")}
    assert [page for page in PAGES[1:] if ROOT / page not in linked] == []


@pytest.mark.parametrize("page", PAGES)
def test_every_source_file_or_folder_that_is_named_exists(page):
    roots = (ROOT, ROOT / "tools/zonelight_host", ROOT / "lib/zonelight")
    for span in spans(prose(page)):
        is_source = re.fullmatch(r"\w[\w/]*/(\w+\.(py|md))?|(lib|host_tests|tools)/[\w/]+", span)
        if is_source and "stem" not in span:
            assert any((root / span).exists() for root in roots), span


def test_the_pages_that_the_code_names_exist():
    sources = [path for folder in ("lib", "tools") for path in (ROOT / folder).rglob("*.py")]
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert named
    assert named <= set(PAGES)
