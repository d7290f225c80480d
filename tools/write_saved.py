"""Write the saved results in tests/saved that later releases must still open.

Run it once for each format, when that format is released. It adds the files
that are missing and never rewrites one: they stand for users' old files.
"""

import json
import sys
import warnings
from pathlib import Path

TESTS = Path(__file__).resolve().parent.parent / "tests"
sys.path.insert(0, str(TESTS))

from saved_cases import NAMES, answers, fitted  # noqa: E402

from panel_effects.storage.saving import FORMAT, save  # noqa: E402

folder = TESTS / "saved" / f"format{FORMAT}"
folder.mkdir(parents=True, exist_ok=True)
warnings.simplefilter("ignore")
for name in sys.argv[1:] or NAMES:
    path = folder / f"{name}.pe"
    if not path.exists():
        result = fitted(name)
        (folder / f"{name}.json").write_text(json.dumps(answers(result)) + "\n")
        save(result, path)
        print(f"{path.name}: {path.stat().st_size:,} bytes")
