"""Photograph the first screen of the README example's report."""

import re
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parent.parent

if __name__ == "__main__":
    readme = (ROOT / "README.md").read_text("utf-8")
    exec(re.findall("```python\n(.*?)```", readme, re.S)[0], scope := {})
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 900, "height": 1130})
        page.set_content(scope["analysis"].to_html())
        page.screenshot(path=ROOT / "nbs" / "report.png")
