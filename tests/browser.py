import contextlib
import shutil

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
