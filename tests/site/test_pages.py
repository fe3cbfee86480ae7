"""Every page of the built site, as a reader's browser meets it."""

from pathlib import Path

import pytest
from site_checks import broken_links, parse

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    path.relative_to(ROOT).with_suffix(".html").as_posix()
    for pattern in (
        "index.md",
        "chapters/**/*.md",
        "notebooks/*.ipynb",
        "notebooks/exercises/*.ipynb",
    )
    for path in sorted(ROOT.glob(pattern))
]
STUDIES = sorted(path.stem for path in ROOT.glob("data/results/*.csv"))
# Published addresses under chapters/performance, and the heading of each.
MOVED = {
    "colony": "One colony",
    "compiling": "Beside JAGS and plain PyMC",
    "guano-birds": "A small model: the cormorant",
    "macaroni": "Macaroni penguins",
    "pygoscelis": "Ricker models",
    "readers": "Reading files",
    "recapture": "Marked birds",
    "shearwater": "Matrix models",
    "skua-petrel": "Skuas and petrels",
}


@pytest.fixture(scope="session")
def read(site):
    return lambda page: parse(site / page)


def test_every_chapter_and_notebook_is_in_the_contents(read):
    links = {a["href"] for a in read("index.html").select(".bd-links a[href]")}
    assert set(PAGES) - links == {"index.html"}


def test_the_footer_gives_the_licence(read):
    assert "CC BY 4.0" in read("index.html").select_one(".extra_footer").text


def test_a_term_is_linked_to_the_glossary_once_a_page(read):
    page = read("chapters/guano-birds.html")
    links = [a["href"] for a in page.select("a:has(> .glossary-link)")]
    assert "glossary.html#term-density-dependence" in map(str.lower, links)
    assert len(links) == len(set(links))


@pytest.mark.parametrize("page", [*PAGES, "search.html"])
def test_links_lead_somewhere(site, page):
    assert broken_links(site, page) == []


@pytest.mark.parametrize("page", PAGES)
def test_figures_have_alt_text_and_quoted_results_are_filled_in(read, page):
    article = read(page).select_one("article")
    assert not article.select(".system-message, .problematic")
    for image in article.select("img"):
        assert len(image.get("alt", "").split()) >= 5, image["src"]
    for figure in article.select("figure"):
        assert figure.select_one("figcaption"), figure.get("id")
    for pasted in article.select(".pasted-text"):
        assert pasted.text.strip() not in ("", "nan")
        assert not pasted.text.startswith("'")


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_has_its_three_pages(site, read, study):
    chapter = read(f"chapters/{study}.html").select_one("article")
    assert chapter.select(".pasted-text")
    assert read(f"notebooks/{study}.html").select(".result-scorecard")
    exercises = read(f"notebooks/exercises/{study}.html")
    handout = exercises.select_one("article a.download")["href"]
    text = (site / "notebooks/exercises" / handout).read_text(encoding="utf-8")
    assert "YOUR CODE HERE" in text
    assert "BEGIN SOLUTION" not in text + exercises.text
    sections = exercises.select("section[id^=exercise-]")
    assert len(sections) == 5
    for section in sections:
        assert section.select("details.solution"), section["id"]
        assert not section.select("details.solution[open]")


@pytest.mark.parametrize("page", [*PAGES, "search.html"])
def test_page_works_offline_in_both_themes_and_on_a_phone(reader, page):
    assert reader.inspect(page) == []


@pytest.mark.parametrize(("old", "heading"), MOVED.items())
def test_an_old_address_leads_to_its_section(site, read, old, heading):
    page = f"chapters/performance/{old}.html"
    refresh = read(page).select_one("meta[http-equiv=refresh]")["content"]
    path, _, anchor = refresh.partition("url=")[2].partition("#")
    article = parse((site / page).parent / path).select_one("article")
    section = article.find(id=anchor) if anchor else article
    assert section.select_one("h1, h2").text.rstrip("#") == heading


def test_a_browser_follows_an_old_address(reader):
    reader.page.goto(f"{reader.address}chapters/performance/readers.html")
    reader.page.wait_for_url("**/chapters/performance.html#reading-files")
    assert reader.page.locator("#reading-files table").count() == 1


def test_search_finds_a_study(visit):
    page = visit("search.html?q=anchovy")
    found = page.locator("#search-results a[href*='chapters/guano-birds']")
    found.first.click()
    page.wait_for_url("**/chapters/guano-birds.html*")
    assert "anchov" in page.locator("article").text_content()
