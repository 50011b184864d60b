"""The built site, as files and in Chromium with every outside request blocked.

It is built from the stored outputs, which nbval holds equal to fresh ones, so that
`make test` runs each chapter once.
"""

import functools
import importlib
import os
import re
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
import yaml
from bs4 import BeautifulSoup

ROOT = Path(__file__).parents[2]
TOC = yaml.safe_load((ROOT / "_toc.yml").read_text())
FILES = [TOC["root"], *(c["file"] for part in TOC["parts"] for c in part["chapters"])]
PAGES = [Path(file).name for file in FILES]
CHAPTERS = [page for page in PAGES if page[0].isdigit()]
NOTEBOOKS = [page for page in PAGES if (ROOT / "chapters" / f"{page}.ipynb").exists()]
AREAS = [page for page in PAGES if page.startswith("reference_")]
# A visit takes seconds, so `make test` opens one page of each kind, and `make test-all`
# all the others.
SAMPLE = ("index", "06_", "12_", "22_", "appendix_a", "notation", "reference_ruin")
VISITS = [
    pytest.param(page, marks=() if page.startswith(SAMPLE) else pytest.mark.slow)
    for page in PAGES
]
DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 390, "height": 740}
SMALL_PHONE = {"width": 360, "height": 740}
# The width of A4 inside the browser's margins.
PAPER = {"width": 718, "height": 1040}
WCAG = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]


@pytest.fixture(scope="module")
def site(tmp_path_factory, build_book):
    if built := os.environ.get("BOOK_SITE"):
        return Path(built).resolve()
    output = tmp_path_factory.mktemp("site")
    address = "https://me:secret@github.com/example/book.git"
    result = build_book(ROOT, output, BOOK_STORED_OUTPUTS="1", BOOK_REPO_URL=address)
    assert result.returncode == 0, result.stderr
    return output / "_build" / "html"


@functools.cache
def parse(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@functools.cache
def anchors(path):
    return {element["id"] for element in parse(path).select("[id]")}


def wait_until_ready(page):
    page.wait_for_selector("html[data-ready]", state="attached")


def resize(page, viewport):
    page.set_viewport_size(viewport)
    for _ in range(2):
        page.evaluate("() => new Promise(requestAnimationFrame)")


@contextmanager
def visit(browser, path, viewport, mathematics=True, query="", **options):
    page = browser.new_page(viewport=viewport, reduced_motion="reduce", **options)
    page.add_init_script(path=Path(__file__).with_name("site_checks.js"))
    page.set_default_timeout(120_000)
    page.faults = []
    page.route(re.compile("^https?:"), lambda route: route.abort())
    if not mathematics:
        page.route("**/mathjax/**", lambda route: route.abort())
    page.on("requestfailed", lambda request: page.faults.append(request.url))
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    try:
        page.goto(path.as_uri() + query)
        wait_until_ready(page)
        page.add_style_tag(content="* { transition: none !important }")
        yield page
    finally:
        page.close()


@pytest.fixture(scope="module", params=VISITS)
def page(request, browser, site):
    with visit(browser, site / "chapters" / f"{request.param}.html", DESKTOP) as page:
        page.evaluate("checks.unfold()")
        yield page


def test_a_page_loads_whole_with_no_outside_request(page):
    assert page.faults == []
    assert page.evaluate("checks.brokenImages()") == []


def test_mathematics_renders(page):
    assert page.evaluate("checks.badMathematics()") == []
    text = page.locator("article p:visible").all_inner_texts()
    assert [
        line for line in text if re.search(r"\$\$|\$\\|\{(ref|cite)|``|:label:", line)
    ] == []


def test_sliders_change_the_picture(page):
    sliders = page.locator(".ru-slider").all()
    assert sliders or Path(page.url).stem not in CHAPTERS
    for slider in sliders:
        seen = []
        for key in ("Home", "End"):
            slider.locator("input").press(key)
            picture = slider.locator("img:visible").get_attribute("src")
            seen.append((picture, slider.locator("output").inner_text()))
        assert all(first != last for first, last in zip(*seen, strict=True))


def test_on_a_phone_nothing_overflows_or_is_cut_without_a_cue(page):
    try:
        for phone in (PHONE, SMALL_PHONE):
            resize(page, phone)
            assert page.evaluate("checks.cutWithoutCue()") == []
            assert page.evaluate("checks.coveredFormulas()") == []
        assert page.evaluate("checks.tooWide()") == []
        assert page.evaluate("document.documentElement.scrollWidth") <= phone["width"]
    finally:
        page.set_viewport_size(DESKTOP)


def test_printed_tables_and_formulas_stay_on_the_paper(page):
    try:
        page.emulate_media(media="print")
        resize(page, PAPER)
        assert page.evaluate("checks.offThePaper()") == []
        assert page.evaluate("checks.cut()") == []
    finally:
        page.emulate_media(media="screen")
        page.set_viewport_size(DESKTOP)


@pytest.mark.parametrize("name", VISITS)
def test_axe_finds_nothing_in_either_theme(browser, site, name):
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    path, found = site / "chapters" / f"{name}.html", {}
    with visit(browser, path, DESKTOP, mathematics=False) as page:
        page.evaluate("checks.unfold()")
        page.evaluate("checks.thinOut()")
        # The frame is the same on every page.
        scope = "body" if name == "index" else "article"
        # Only colours differ between the themes.
        colours = ["color-contrast", "link-in-text-block"]
        for theme, rules in [("light", WCAG), ("dark", colours)]:
            page.evaluate("t => document.documentElement.dataset.theme = t", theme)
            page.evaluate("checks.settle()")
            options = {
                "runOnly": rules,
                "resultTypes": ["violations"],
                "preload": False,
            }
            for fault in axe.run(page, scope, options).response["violations"]:
                first = fault["nodes"][0]
                found[theme, fault["id"]] = first["html"], first["failureSummary"]
    assert found == {}


def test_the_contents_open_on_a_phone(browser, site):
    with visit(browser, site / "chapters" / "index.html", PHONE) as page:
        link = page.locator(f".bd-sidebar-primary a[href='{CHAPTERS[0]}.html']")
        assert not link.is_visible()
        page.locator(".primary-toggle:visible").click()
        link.click()
        page.wait_for_url(f"**/{CHAPTERS[0]}.html")


@pytest.fixture(scope="module")
def phone(browser, site):
    path = site / "chapters" / "11_ruin_by_importance_sampling.html"
    with visit(browser, path, PHONE, has_touch=True) as page:
        yield page
        assert page.faults == []


def test_a_cue_follows_the_scrolling_and_its_absence_is_noticed(phone):
    box = phone.locator(".ru-table[data-more]:visible").first
    assert box.get_attribute("data-more") == "right"
    box.evaluate("e => e.scrollLeft = e.scrollWidth")
    phone.wait_for_selector(".ru-table[data-more='left']")
    box.evaluate("e => e.nextElementSibling.remove()")
    assert len(phone.evaluate("checks.cutWithoutCue()")) == 1


def test_a_chapters_contents_close_once_used_on_a_phone(phone):
    link = phone.locator(".bd-sidebar-secondary a", has_text="Exercises")
    phone.locator(".secondary-toggle:visible").tap()
    link.tap()
    phone.locator(".bd-sidebar-secondary").wait_for(state="hidden")
    phone.wait_for_function("checks.atPassage()")


def test_a_figure_opens_to_full_size_on_a_phone(phone):
    figure = phone.locator("figure:visible").first
    image = figure.locator("img:visible")
    assert image.bounding_box()["width"] < PHONE["width"]
    figure.get_by_role("button", name="Full size").tap()
    assert image.bounding_box()["width"] > 1.4 * PHONE["width"]
    assert figure.locator(".scroll-cue").is_visible()


@pytest.mark.parametrize("x", [12, 60, 250], ids=["arrow", "words", "beside"])
def test_a_tap_anywhere_on_a_solutions_title_unfolds_it(phone, x):
    solution = phone.locator(".solution:has(.cell)").first
    title, body = solution.locator("> .admonition-title"), solution.locator("> section")
    address = phone.url
    for state in ("visible", "hidden"):
        title.tap(position={"x": x, "y": 15})
        body.wait_for(state=state)
    assert (phone.url, phone.faults) == (address, [])


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_solutions_hold_their_code_and_checks_are_left_out(site, name):
    page = parse(site / "chapters" / f"{name}.html")
    assert not page.select(".solution ~ .cell, .tag_check")


def test_a_dark_page_prints_dark_on_white_with_no_dead_controls(browser, site):
    path = site / "chapters" / "12_heavy_tails.html"
    with visit(browser, path, PAPER, color_scheme="dark") as page:
        assert page.locator("article summary:visible").count()
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
        for text in ("article p", ".ru-table td", ".cell_input .n", "figcaption p"):
            colour = page.locator(text).first.evaluate("e => getComputedStyle(e).color")
            assert max(map(int, re.findall(r"\d+", colour))) < 100
        assert page.locator("article :is(summary, button, input):visible").count() == 0
        assert page.locator(".solution > section").first.is_visible()
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        assert page.locator("html").get_attribute("data-theme") == "dark"


@pytest.mark.parametrize("name", ["index", "getting_started", "reference_ruin"])
def test_a_copied_example_runs(browser, site, name):
    path = site / "chapters" / f"{name}.html"
    rights = ["clipboard-read", "clipboard-write"]
    with visit(browser, path, DESKTOP, permissions=rights) as page:
        examples = page.locator("div.highlight:has(.gp)").all()[:3]
        assert examples
        namespace = {}
        for example in examples:
            example.locator(".copybtn").click()
            code = page.evaluate("navigator.clipboard.readText()")
            shown = example.inner_text().splitlines()
            assert code.splitlines() == [
                s[4:] for s in shown if s[:4] in (">>> ", "... ")
            ]
            exec(code, namespace)


def test_the_front_pages_slider_makes_ruin_rare(browser, site):
    with visit(browser, site / "chapters" / "index.html", DESKTOP) as page:
        picture = page.locator(".surplus-paths")
        assert page.locator(".sd-card-title").first.bounding_box()["y"] < 850
        seen = []
        for key in ("Home", "End"):
            picture.get_by_label("Initial capital").press(key)
            count, exact = picture.locator("output b").all_inner_texts()
            assert count == f"{picture.locator('circle').count()} of 50"
            ruined, p = int(count.split()[0]), float(exact)
            assert abs(ruined - 50 * p) < 4 * (50 * p * (1 - p)) ** 0.5 + 1
            seen.append(p)
    # With no capital, ultimate ruin has probability 2/3.
    assert 0.6 < seen[0] < 2 / 3
    assert seen[1] < 0.005


@contextmanager
def search(browser, site, words):
    with visit(browser, site / "search.html", DESKTOP, query=f"?q={words}") as page:
        page.wait_for_selector("#search-results[data-ready]")
        yield page
        assert page.faults == []


@pytest.mark.parametrize(
    ("words", "chapter", "definition"),
    [
        ("RPA", "13_", "rare perturbation analysis"),
        ("Metropolis", "17_", "Metropolis"),
        ("Cramer", "06_", "Cramér"),
        ("antithetic", "appendix_b", "antithetic"),
        ("martingale", "appendix_a", "martingale"),
    ],
)
def test_a_search_opens_at_the_definition(browser, site, words, chapter, definition):
    with search(browser, site, words) as page:
        for snippet in page.locator("#search-results li").all_inner_texts():
            assert not re.search(r"\\|\$|Show the|Skip to|Ctrl", snippet)
        first = page.locator("#search-results li").first
        assert definition.lower() in first.inner_text().lower()
        first.locator("a").click()
        page.wait_for_url(f"**/chapters/{chapter}*")
        wait_until_ready(page)
        assert page.evaluate("checks.atPassage()")
        # The passage is one that the subject index lists.
        index = parse(site / "chapters" / "subject_index.html")
        listed = {
            a["href"].partition("#")[2]
            for a in index.select(f".subjects a[href^='{chapter}']")
        }
        around = "e => [e, ...e.querySelectorAll('[id]')].map(e => e.id)"
        assert listed & set(page.locator(":target").evaluate(around))


@pytest.mark.parametrize(
    ("words", "first"),
    [("required_capital", ["ruin_utils.required_capital"]), ("<img src=x>zzz", [])],
)
def test_a_search_finds_a_function_and_keeps_markup_as_text(
    browser, site, words, first
):
    with search(browser, site, words) as page:
        assert page.locator("#search-results a").all_inner_texts()[:1] == first
        assert words in page.locator(".search-summary").inner_text()


def test_a_link_from_another_chapter_opens_at_its_theorem(browser, site):
    link = next(
        a["href"]
        for name in CHAPTERS
        for a in parse(site / "chapters" / f"{name}.html").select("article a[href]")
        if ".html#thm-" in a["href"]
    )
    file, mark, anchor = link.partition("#")
    with visit(browser, site / "chapters" / file, PHONE, query=mark + anchor) as page:
        assert page.evaluate("checks.atPassage()")


def test_a_call_in_a_chapter_leads_to_its_entry(browser, site):
    path = site / "chapters" / "06_surplus_and_ruin.html"
    with visit(browser, path, DESKTOP, mathematics=False) as page:
        page.locator(".cell_input a:visible", has_text="RiskModel").first.click()
        page.wait_for_url("**/reference_ruin.html#ruin_utils.RiskModel")
        wait_until_ready(page)
        assert page.evaluate("checks.atPassage()")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_chapter_links_to_each_entry_that_it_calls(site, name):
    page = parse(site / "chapters" / f"{name}.html")
    code = "\n".join(cell.get_text() for cell in page.select(".cell_input"))
    linked = {a.get_text() for a in page.select(".names-used a")}
    assert linked >= {"use_style", *re.findall(r"\b(ru\.\w+)\(", code)}


def test_the_subject_index_is_in_the_contents_and_holds_no_python_names(site):
    page = parse(site / "chapters" / "subject_index.html")
    terms = [line.get_text() for line in page.select(".subjects p")]
    assert any(term.lower().startswith("adjustment coefficient, 6.") for term in terms)
    assert [term for term in terms if re.search(r"ruin_utils|\(\)|[$\\]", term)] == []
    front = parse(site / "chapters" / "index.html")
    assert front.select(".bd-sidebar-primary a[href='subject_index.html']")


@pytest.mark.parametrize("name", PAGES)
def test_no_link_within_the_site_is_broken(site, name):
    path = site / "chapters" / f"{name}.html"
    for element in parse(path).select("a[href], link[href], [src]"):
        link = urlsplit(element.get("href") or element["src"])
        if link.scheme:
            continue
        target = (path.parent / unquote(link.path)).resolve() if link.path else path
        assert target.is_file(), link.geturl()
        assert not link.fragment or unquote(link.fragment) in anchors(target)


@pytest.mark.parametrize("name", CHAPTERS)
def test_each_chapter_opens_its_own_notebook_in_binder(site, name):
    path = site / "chapters" / f"{name}.html"
    assert [a["href"] for a in parse(path).select("a[href*='mybinder.org']")] == [
        "https://mybinder.org/v2/gh/example/book/HEAD"
        f"?urlpath=lab/tree/notebooks/{name}.ipynb"
    ]
    assert "me:secret" not in path.read_text(encoding="utf-8")


def test_a_chapter_downloads_as_a_notebook_and_a_page_says_how_to_run_it(phone, site):
    link = phone.locator("a[download]")
    assert link.get_attribute("download") == "11_ruin_by_importance_sampling.ipynb"
    notebook = site / "chapters" / link.get_attribute("href")
    assert "ruin-utils[display] @" in notebook.read_text(encoding="utf-8")
    assert phone.locator(".bd-sidebar-primary a[href='getting_started.html']").count()
    assert "pip install" in parse(site / "chapters" / "getting_started.html").get_text()


@pytest.mark.parametrize("module", ["", ".sampling", ".methods", ".data", ".display"])
def test_the_reference_has_every_public_name(site, module):
    pages = [parse(site / "chapters" / f"{area}.html") for area in AREAS]
    entries = {e["id"] for page in pages for e in page.select("dt.sig[id]")}
    listed = {a["title"] for page in pages for a in page.select(".name-table a[title]")}
    overview = anchors(site / "chapters" / "reference.html")
    for name in importlib.import_module(f"ruin_utils{module}").__all__:
        spellings = {f"ruin_utils{module}.{name}", f"ruin_utils.{name}"}
        assert spellings & entries & listed & overview


def test_the_danish_capital_is_computed_in_the_book(site):
    outputs = parse(site / "chapters" / "07_ladder_heights.html").select(".cell_output")
    assert any("861.4" in output.get_text() for output in outputs)


def test_no_solution_or_hidden_test_of_an_assignment_reaches_the_site(site):
    marker = re.compile(rb"BEGIN (SOLUTION|HIDDEN TESTS)")
    files = (path for path in site.rglob("*") if path.is_file())
    assert [path for path in files if marker.search(path.read_bytes())] == []
