"""The page in Chromium. PMERGE_REQUIRE_BROWSER=1 makes a missing browser a failure."""

import json
import os
import shutil
from importlib.util import find_spec

import pytest

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
NAMES = ["G10", "G9", "</script><b>", "=1+1", "G100", *(f"H{number}" for number in range(299))]
# Two pairs of genes share a lead. In each, a second row gives one gene the larger p-value.
ROWS = [
    ("</script><b>", 0),
    ("G9;G10", "2e-400"),
    ("G10", 0.9),
    ("G100;=1+1", 1e-10),
    ("=1+1", 0.9),
]
ROWS += [(name, f"0.{101 + number}") for number, name in enumerate(NAMES[5:])]


@pytest.fixture(scope="module")
def browser():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver and find_spec("selenium")):
        stop = pytest.fail if os.environ.get("PMERGE_REQUIRE_BROWSER") == "1" else pytest.skip
        stop("these tests need chromium and chromedriver on the PATH, and selenium")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = binary
    # As root, Chromium starts only without its sandbox.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS, "--no-sandbox"] if is_root else FLAGS:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
        yield started


@pytest.fixture
def address(browser, write, page_of):
    rows = "".join(f"{names}\t{p}\n" for names, p in ROWS)
    page = page_of(write("gene\tP\n" + rows), by_each="gene")
    browser.get("about:blank")
    browser.get_log("performance")
    yield page.path.as_uri()
    assert browser.get_log("browser") == []


def seen(browser, table="groups"):
    """The first cell of each row that can be seen."""
    script = "return [...arguments[0].tBodies[0].rows].filter(row => row.checkVisibility())"
    script += ".map(row => row.cells[0].textContent)"
    return browser.execute_script(script, browser.find_element("id", table))


def test_it_opens_with_no_error_and_no_request(browser, address):
    browser.get(address)
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [
        it["params"]["request"]["url"]
        for it in events
        if it["method"] == "Network.requestWillBeSent"
    ]
    assert [url for url in asked if not url.startswith("data:")] == [address]
    assert (
        browser.execute_script("return [...document.images].map(it => it.naturalWidth > 0)")
        == [True] * 2
    )
    assert seen(browser, "signals") == ["1", "2", "3"]


def test_sorting_and_searching(browser, address):
    browser.get(address)
    by_p = ["</script><b>", "G9", "G10", "G100", "=1+1"]
    assert (seen(browser)[:5], len(seen(browser))) == (by_p, 25)
    name, p, *_ = browser.find_elements("css selector", "#groups th button")
    p.click()
    p.click()
    assert seen(browser)[:2] == ["H298", "H297"]
    name.click()
    assert seen(browser)[2:6] == ["G9", "G10", "G100", "H0"]
    p.click()
    assert seen(browser)[:5] == by_p

    search = browser.find_elements("css selector", "input[type=search]")[-1]
    search.send_keys("h29")
    assert seen(browser) == ["H29", *(f"H{number}" for number in range(290, 299))]
    search.send_keys("\b\b\b</script>")
    assert seen(browser) == ["</script><b>"]
    search.send_keys("\b" * 9)
    more = browser.find_elements("css selector", ".paging button")[-1]
    more.click()
    more.click()
    assert (sorted(seen(browser)), more.is_displayed()) == (sorted(NAMES), False)


def test_it_fits_a_phone_and_needs_no_script(browser, address):
    phone = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        browser.get(address)
    finally:
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
        width = browser.execute_script("return document.documentElement.scrollWidth")
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width == 360
    assert browser.find_elements("css selector", "input") == []
    assert "5 genes in at most 3 signals" in browser.find_element("id", "found").text
    assert len(seen(browser)) == 25
