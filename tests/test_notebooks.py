"""Every chapter runs from top to bottom, and its inline checks hold."""

import multiprocessing
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = sorted(
    path
    for path in (ROOT / "nbs").rglob("*.ipynb")
    if ".ipynb_checkpoints" not in path.parts
)

sys.path.append(str(ROOT / "tools"))
import run_notebook  # noqa: E402

# Each chapter has a process of its own. Where it can, that process is forked
# from one that has done the slow imports, which would take half of the time.
FORK = "forkserver" in multiprocessing.get_all_start_methods()
CONTEXT = multiprocessing.get_context("forkserver" if FORK else "spawn")
CONTEXT.set_forkserver_preload(["tools.preload"])


@pytest.mark.parametrize(
    "path", NOTEBOOKS, ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_notebook(path, tmp_path):
    log = tmp_path / "log"
    run = CONTEXT.Process(target=run_notebook.logged, args=(path, log))
    run.start()
    run.join()
    if run.exitcode == run_notebook.SKIPPED:
        pytest.skip(log.read_text("utf-8").strip())
    assert run.exitcode == 0, log.read_text("utf-8")
