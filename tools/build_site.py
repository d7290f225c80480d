"""Build the book into _docs/ without Quarto, as a site that works offline."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from nbdev.serve import proc_nbs
from smalldocs.layout import KATEX

ROOT = Path(__file__).resolve().parent.parent
SITE = ROOT / "_docs"


def katex() -> Path | None:
    """A local copy of the mathematics renderer, if npm can fetch one."""
    cache = ROOT / ".katex_cache"
    if not (cache / "package").exists() and (npm := shutil.which("npm")):
        cache.mkdir(exist_ok=True)
        release = KATEX.split("/")[-2]
        subprocess.run(
            [npm, "pack", "--silent", release], cwd=cache, check=True
        )
        with tarfile.open(next(cache.glob("*.tgz"))) as archive:
            archive.extractall(cache, filter="data")
    return cache / "package" / "dist" if (cache / "package").exists() else None


def main() -> None:
    os.chdir(ROOT)
    shutil.rmtree(ROOT / "_proc", ignore_errors=True)
    pages = proc_nbs()
    (pages / "_quarto.yml").unlink()  # a link, which not every system keeps
    shutil.copy(ROOT / "_quarto.yml", pages)
    for path in pages.rglob("*.ipynb"):  # pages keep their notebooks' names
        text = re.sub(r"output-file: [\w.]+\\n", "", path.read_text("utf-8"))
        path.write_text(text, "utf-8")
    smalldocs = Path(sys.executable).with_name("smalldocs")
    subprocess.run(
        [smalldocs, "render", "--quiet", "--strict", pages], check=True
    )
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.copytree(pages / "_docs", SITE)
    if renderer := katex():
        shutil.copytree(renderer, SITE / "katex")
        for page in SITE.rglob("*.html"):
            local = Path(
                os.path.relpath(SITE / "katex", page.parent)
            ).as_posix()
            page.write_text(
                page.read_text("utf-8").replace(KATEX, local), "utf-8"
            )
    print("Built. To read it: python3 -m http.server --directory _docs")


if __name__ == "__main__":
    main()
