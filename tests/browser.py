import contextlib
import re
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

# No name resolves, so that the browser itself stays off the network too.
OFFLINE = [
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextlib.contextmanager
def open_page(url):
    """The page, and the list of the addresses that it asks for."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        page, requests = browser.new_page(viewport={"width": 2200, "height": 1000}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url)
        yield page, requests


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
