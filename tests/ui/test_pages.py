"""Our own pages, in a real browser, by what is visible on the first screen."""

import shutil
from pathlib import Path

import pytest
import requests

from tests.browser import browser_pages, is_in_view
from tests.helpers import (
    HOSTILE,
    cli,
    cli_json,
    finished_runs,
    needs,
    simulate,
    started,
    store,
    study_of,
    wait_until,
    write,
)

pytestmark = [pytest.mark.slow, needs("chromium")]
ODD = "a<b>&é #1?%"


def stored(name, runs=None, **keys):
    parameters = {"x": {"float": [0, 1], "default": 0.9}, "how": {"choice": [HOSTILE]}}
    keys = {"instances": list("abcdef"), "budget": {"runs": 60}, "tracking": "off"} | keys
    study = study_of(parameters, name=name, **keys)

    def cost(params, at, seed):
        return None if params["x"] < 0.1 else 1 + params["x"] + seed % 9 / 99

    return store(study, simulate(study, cost), runs)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A served home with four studies: the link that comes first, and the home."""
    home = tmp_path_factory.mktemp("ui") / "home"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TUNER_HOME", str(home))
        stored("first")
        stored(ODD, instances=list("ghijkl"))
        stored("half", 30)
        (stored("broken", 10) / "ledger.sqlite").write_text("no ledger")
        cli("list")
    with started("ui", "--home", home, "--port", 0) as server:
        yield server.stdout.readline().split()[-1], home
        server.terminate()
        assert server.wait(30) == 0


@pytest.fixture(scope="module")
def fresh_page():
    with browser_pages() as pages:
        yield pages


def contents(home):
    return {path: path.read_bytes() for path in (home / "studies").rglob("*.*") if path.is_file()}


def test_the_first_link_has_every_answer_with_no_script(site, fresh_page):
    link, home = site
    result = cli_json("show", "first", "--home", home)
    before = contents(home)
    page, asked = fresh_page(link, java_script_enabled=False)
    row = page.get_by_role("row").filter(has_text="first")
    for text in (
        "better than the defaults",
        f"{result['test']['mean']:.1f} % in cost",
        f"x={result['best']['params']['x']}",
        HOSTILE,
        f"{result['failed_runs']} of {result['runs']}",
    ):
        assert is_in_view(row.get_by_text(text))
    assert is_in_view(page.get_by_role("row").filter(has_text="half").get_by_text("30 of "))
    assert is_in_view(page.get_by_text("damaged", exact=True)) and "token" not in page.url

    page.get_by_role("link", name=ODD).click()
    assert is_in_view(page.get_by_text("they beat the defaults")) and page.title() == ODD
    page.get_by_role("navigation", name="Contents").get_by_text("Failures").click()
    assert is_in_view(page.get_by_text("All are where x < 0.1"))
    page.get_by_role("link", name="Trials in MLflow").click()
    assert is_in_view(page.get_by_text("has tracking: off"))
    assert {url.split("/")[2] for url in asked if not url.startswith("data:")} == {
        link.split("/")[2]
    }
    assert contents(home).items() >= before.items()
    assert {path.suffix for path in contents(home).keys() - before.keys()} <= {".lock"}


def test_studies_are_set_side_by_side_by_keyboard(site, fresh_page):
    page, _ = fresh_page(site[0])
    for _ in range(12):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.value") in ("first", ODD):
            page.keyboard.press("Space")
            last = page.locator(":focus").element_handle()
    last.press("Enter")
    page.wait_for_url("**/side-by-side?*")
    for label in "gain", "chosen x":
        cells = (
            page.get_by_role("row").filter(has=page.get_by_text(label, exact=True)).locator("td")
        )
        assert cells.count() == 2 and all(map(is_in_view, cells.all()))
    assert is_in_view(page.get_by_text("These gains do not compare"))


@pytest.mark.parametrize("path", ["", "first"])
def test_a_page_fits_a_phone_and_is_dark_in_the_dark(site, fresh_page, path):
    link = site[0].replace("/?token", f"/{path}?token")
    page, _ = fresh_page(link, viewport={"width": 360, "height": 740}, color_scheme="dark")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert is_in_view(page.get_by_text("the defaults").filter(has_text="be").first)
    colours = page.evaluate(
        "['backgroundColor', 'color'].map(k => getComputedStyle(document.body)[k].match(/\\d+/g))"
    )
    assert max(map(int, colours[0])) < 50 and min(map(int, colours[1])) > 200


def test_a_caller_without_the_token_is_told_where_it_is(site, fresh_page):
    address = site[0].partition("/studies")[0]
    for path in "/", "/studies/", "/studies/first?token=wrong":
        page, _ = fresh_page(address + path)
        assert is_in_view(page.get_by_text("printed a link with a token"))
        assert "better" not in page.content()
    with requests.Session() as session:
        session.trust_env = False
        for path in (
            "/studies/first",
            "/studies/first/trials",
            "/side-by-side?study=first&study=half",
        ):
            assert session.get(address + path).status_code == 401
        session.get(site[0])
        for path in "/studies/nothing", "/studies/..%2F..", "/side-by-side?study=..&study=first":
            assert session.get(address + path).status_code == 404
        assert session.post(f"{address}/studies/first").status_code == 405


def test_a_study_without_its_cache_is_read_from_its_ledger(site, fresh_page):
    link, home = site
    shutil.copytree(home / "studies/first", copy := home / "studies/copy")
    (copy / "overview.json").unlink()
    try:
        page, _ = fresh_page(link)
        page.get_by_role("row").filter(has_text="copy").get_by_text("better than").wait_for()
        assert not (copy / "overview.json").exists()
    finally:
        shutil.rmtree(copy)


def test_a_running_study_is_live_and_a_killed_one_is_paused(site, fresh_page):
    link, home = site
    body = "time.sleep(0.01 + 0.3 * os.path.exists('slow'))\n    return 1 + params['x']"
    write("slow.py", f"import os, time\ndef run(params):\n    {body}")
    keys = "parameters: {x: {float: [0, 1]}}\nbudget: {runs: 5000}\ntracking: off"
    file = write("live.yaml", f"python: slow.py:run\n{keys}")
    with started("run", file, "--home", home, "--workers", 1) as driver:
        wait_until(lambda: finished_runs("live", home) > 60)
        Path("slow").touch()
        page, _ = fresh_page(link)
        top = page.locator("tbody tr").first
        assert all(is_in_view(top.get_by_text(text)) for text in ("live", "running", " left"))
        top.get_by_role("link").click()
        for text in "% done", "estimated gain of", "second half of the runs so far":
            assert is_in_view(page.get_by_text(text))
        assert page.get_by_alt_text("How many workers").evaluate("image => image.naturalWidth")
        before = page.get_by_text("live: running").inner_text()
        wait_until(
            lambda: page.reload() and page.get_by_text("live: running").inner_text() != before
        )
        driver.kill()
    page.goto(link)
    assert is_in_view(page.get_by_role("row").filter(has_text="live").get_by_text("paused"))
