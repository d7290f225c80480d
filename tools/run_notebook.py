"""Run one notebook as a test. Exit 77 if it needs a data file that is absent."""

import os
import sys
from pathlib import Path

from execnb.nbio import read_nb
from execnb.shell import CaptureShell
from joblib.externals.loky import get_reusable_executor
from matplotlib_inline.backend_inline import set_matplotlib_formats

from panel_effects.errors import DataUnavailableError

SKIPPED = 77


def main(path: Path) -> None:
    shell = CaptureShell(path, mpl_format="png")
    # Every figure is drawn, but nobody sees it, so it is small and not cropped.
    set_matplotlib_formats("png", dpi=30, bbox_inches=None)
    for cell in read_nb(path).cells:
        if cell.cell_type != "code" or "| eval: false" in cell.source:
            continue
        shell.cell(cell)
        if isinstance(shell.exc, DataUnavailableError):
            print(shell.exc)
            sys.exit(SKIPPED)
        if shell.exc:
            print(f"In the cell:\n{cell.source}", file=sys.stderr)
            raise shell.exc


def logged(path: Path, log: Path) -> None:
    """Run in the notebook's own folder, with all that it prints going to `log`."""
    os.chdir(path.parent)
    sys.stdout = sys.stderr = log.open("w", encoding="utf-8", buffering=1)
    try:
        main(path)
    finally:  # idle workers would keep this process waiting for minutes
        get_reusable_executor(reuse=True).shutdown(kill_workers=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
