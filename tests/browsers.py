"""Open the page of --html in the browsers that this machine has."""

import json
import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

PROGRAMS = {
    "chromium": ("chromium", "chromium-browser", "google-chrome"),
    "firefox": ("firefox", "firefox-esr"),
}


class Browsers:
    """Each is started when a test first asks for it. One that is not installed skips the test."""

    def __init__(self, playwright):
        self.playwright, self.running = playwright, {}

    def get(self, name):
        if name not in self.running:
            self.running[name] = self._launch(name)
        return self.running[name]

    def _launch(self, name):
        path = next(filter(None, map(shutil.which, PROGRAMS[name])), None)
        if name == "firefox":
            if not path:
                pytest.skip("Firefox is not installed")
            # That channel is Mozilla's own build, and not the one that Playwright patches.
            # It cannot change its theme once it has started.
            return self.playwright.firefox.launch(
                channel="moz-firefox",
                executable_path=path,
                firefox_user_prefs={"ui.systemUsesDarkTheme": 1},
            )
        path = os.environ.get("TAGGER_BROWSER") or path
        if not (path or Path(self.playwright.chromium.executable_path).exists()):
            pytest.skip("no browser: install chromium, or name one in $TAGGER_BROWSER")
        return self.playwright.chromium.launch(executable_path=path)

    def close(self):
        for browser in self.running.values():
            browser.close()


@contextmanager
def opening(browser, command, width):
    """Give a function that runs a command and opens its page, with its JSON as `page.report`.

    The page must make no request and no complaint.
    """
    page, events, address = browser.new_page(), [], Path("page.html").resolve().as_uri()
    page.set_default_timeout(10_000)
    for kind in "console", "pageerror", "dialog":
        page.on(kind, lambda event: events.append(event))
    own = (address, "data:")
    page.on("request", lambda request: request.url.startswith(own) or events.append(request))

    def run(line, width=width):
        result = command(f"{line} --html page.html --json")
        assert result.status == 0, result.err
        page.report = json.loads(result.out)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto("about:blank")
        page.goto(address)
        return page

    yield run
    page.close()
    assert not events


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def numbers(page):
    """Return the numbers of the sentences that are listed."""
    return [int(re.search("[0-9]+", text)[0]) for text in texts(page, ".about > span")]
