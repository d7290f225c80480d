"""Run one notebook as a test. Exit 77 if it needs a data file that is absent."""

import sys
from pathlib import Path

from execnb.nbio import read_nb
from execnb.shell import CaptureShell

from panel_effects.errors import DataUnavailableError

SKIPPED = 77


def main(path: Path) -> None:
    shell = CaptureShell(path)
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


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
