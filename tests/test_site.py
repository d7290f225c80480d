"""The built book, as a browser shows it. Run `make docs` first."""

import threading
from functools import cache, partial
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from browser import open_page

ROOT = Path(__file__).resolve().parent.parent
SITE = ROOT / "_docs"
pytestmark = pytest.mark.skipif(
    not (SITE / "katex").exists(), reason="`make docs` has not built the site"
)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.ids = [], set()
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.ids.add(found.get("id"))
        self.links += [found[k] for k in ("href", "src") if found.get(k)]


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def address():
    handler = partial(Quiet, directory=SITE)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@cache
def resolve(folder, link):
    target = (folder / unquote(link)).resolve()
    return target / "index.html" if target.is_dir() else target


def test_every_chapter_is_in_the_sidebar_and_no_link_is_dead():
    pages = {path: Page(path) for path in SITE.rglob("*.html")}
    dead, reached = [], set()
    for path, page in pages.items():
        for link in map(urlsplit, page.links):
            if link.scheme == "data":
                continue
            target = resolve(path.parent, link.path) if link.path else path
            anchors = pages[target].ids if target in pages else set()
            if (
                link.netloc
                or not target.exists()
                or (link.fragment and unquote(link.fragment) not in anchors)
            ):
                dead.append((path.name, link.geturl()))
            if path == SITE / "index.html":
                reached.add(target)
    assert not dead
    chapters = (
        p.relative_to(ROOT / "nbs")
        for p in (ROOT / "nbs").glob("[0-9]*/*.ipynb")
    )
    assert not {SITE / p.with_suffix(".html") for p in chapters} - reached


UNRENDERED = """() => {
    const main = document.querySelector("main").cloneNode(true);
    const failed = [...main.querySelectorAll(".katex-error")].map(e => e.title);
    const rendered = main.querySelectorAll(".katex").length;
    main.querySelectorAll(".katex, pre, code, .cell-output").forEach(e => e.remove());
    const raw = main.textContent.match(/\\\\[a-z([]+|\\$\\$/g) || [];
    return [rendered, failed.concat(raw)];
}"""


def test_the_mathematics_renders_on_every_page(address):
    total, faults = 0, {}
    with open_page(address) as (page, refused):
        # Styles take most of the time, and cannot change what is rendered.
        page.route("**/*.{css,png}", lambda route: route.abort())
        for path in sorted(SITE.rglob("*.html")):
            page.goto(address + path.relative_to(SITE).as_posix())
            rendered, failed = page.evaluate(UNRENDERED)
            total += rendered
            if failed:
                faults[path.name] = failed
    assert not faults and not refused and total > 500


OVERPRINTED = """() => [...document.querySelectorAll(".katex-html > .tag")].filter(
    tag => tag.getBoundingClientRect().left
        < tag.previousElementSibling.getBoundingClientRect().right - 1
).length"""


def test_equation_numbers_stand_clear_on_a_phone(address):
    with open_page(address, 360) as (page, _):
        page.goto(address + "07_inference/05_few_donors.html")
        assert page.locator(".katex-html > .tag").count() >= 4
        assert page.evaluate(OVERPRINTED) == 0


SEARCHES = {
    "Marchenko": "_background.html",
    "confidence interval": "07_inference/00_how_sure.html",
    "CATE": "03_pace/00_",
    "heterogeneous treatment effects": "03_pace/00_",
    "Fourier basis": "_fourier.html",
    "API reference": "01_api.html",
}


def test_search_finds_the_right_page(address):
    with open_page(address) as (page, _):
        for term, wanted in SEARCHES.items():
            page.goto(address)
            page.keyboard.press("/")
            page.keyboard.insert_text(term)
            first = page.locator("a.search-result").first.get_attribute("href")
            assert wanted in first, term
