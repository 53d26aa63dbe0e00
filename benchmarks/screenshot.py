"""Take the README's picture of the page that `make demo` writes."""

import os
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.measure import ROOT

if __name__ == "__main__":
    with sync_playwright() as playwright:
        path = os.environ.get("TAGGER_BROWSER") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=path)
        page = browser.new_page(viewport={"width": 1360, "height": 1120})
        page.goto(Path(sys.argv[1]).resolve().as_uri())
        page.select_option("#sort", "surest")
        page.locator(".wrong").nth(3).hover()
        page.screenshot(path=ROOT / "docs" / "page.png")
