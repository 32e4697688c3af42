"""Headless Chromium, for pages that are local files."""

import json
import os
import shutil
from contextlib import contextmanager

PROGRAM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
_QUIET = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1500,1100",
)


@contextmanager
def chromium():
    """The one on PATH. Selenium is given both programs, so it downloads nothing."""
    if not (PROGRAM and DRIVER):
        raise OSError("chromium and chromedriver are not both on PATH; install them")
    from selenium.webdriver import Chrome, ChromeOptions, ChromeService

    options = ChromeOptions()
    options.binary_location = PROGRAM
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*_QUIET, *["--no-sandbox"] * as_root):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with Chrome(options, ChromeService(DRIVER)) as browser:
        yield browser


def settle(browser):
    """Wait until what has been asked for is painted."""
    browser.execute_async_script(
        "const frames = n => n ? requestAnimationFrame(() => frames(n - 1)) : arguments[0](); frames(4)"
    )


def open_report(browser, path, fragment=""):
    from selenium.webdriver.support.wait import WebDriverWait

    browser.get("about:blank")
    requests(browser), complaints(browser)
    browser.get(path.as_uri() + fragment)
    WebDriverWait(browser, 60, 0.05).until(
        lambda _: browser.find_elements("css selector", "[aria-busy=false]")
    )
    settle(browser)


def requests(browser):
    """The addresses that pages have asked for since the last call."""
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    asked = [
        each["params"]["request"]["url"] for each in events if each["method"] == "Network.requestWillBeSent"
    ]
    return [address for address in asked if not address.startswith("data:")]


def complaints(browser):
    """The console's warnings and errors since the last call. A blocked request is one."""
    return [
        entry["message"] for entry in browser.get_log("browser") if entry["level"] in ("WARNING", "SEVERE")
    ]
