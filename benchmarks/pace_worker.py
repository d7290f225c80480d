"""Fit `PaCE.paper()` to the panel whose number comes in, with any version."""

import json
import sys
import time
import warnings

import numpy as np

import panel_effects as pe

warnings.simplefilter("ignore")
data = dict(np.load(sys.argv[1]))
panels = [
    pe.Panel.from_matrix(y, on, covariates=data)
    for y, on in zip(data.pop("y"), data.pop("on"))
]
for line in sys.stdin:
    start = time.process_time()
    result = pe.PaCE.paper().fit(panels[int(line)])
    fitted = time.process_time()
    _ = result.leaves
    times = [fitted - start, time.process_time() - start]
    effects = result.cell_effects.fillna(0).to_numpy().ravel()
    print(json.dumps([*times, *effects]), flush=True)
