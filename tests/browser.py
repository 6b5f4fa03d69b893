import contextlib
import re
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

LAPTOP = {"width": 1280, "height": 800}
# No name resolves, so that the browser itself stays off the network too.
OFFLINE = [
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextlib.contextmanager
def browser_pages():
    """A function that opens an address in an empty profile.

    It returns the page, and the list of the addresses that it asks for.
    """
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)

        def opened(url, **options):
            page, requests = browser.new_page(**{"viewport": LAPTOP} | options), []
            page.set_default_timeout(120_000)
            page.on("request", lambda request: requests.append(request.url))
            page.goto(url)
            return page, requests

        yield opened


@contextlib.contextmanager
def open_page(url):
    with browser_pages() as opened:
        yield opened(url)


def is_in_view(locator):
    """Waits for the first match, and returns whether its middle shows without scrolling."""
    locator.first.wait_for()
    box, screen = locator.first.bounding_box(), locator.page.viewport_size
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    return 0 <= x < screen["width"] and 0 <= y < screen["height"]


def read_report(name):
    with open_page(Path(f"tuner-results/studies/{name}/report.html").absolute().as_uri()) as (
        page,
        requests,
    ):
        assert len([url for url in requests if not url.startswith("data:")]) == 1
        assert page.evaluate("document.scripts.length") == 0
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        text = page.inner_text("body")
    assert not re.search(r"\b(nan|NaN|None)\b", text.partition("How to reproduce it")[0])
    assert not re.search(r"</?(code|b|i|p)>|&\w+;", text)
    return text
