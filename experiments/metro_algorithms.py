"""Every algorithm on the three single-train metro cases: 30 seeds of 3,000 evaluations."""

import shutil

import pandas as pd
from common import REFERENCE, RUNS, write

import evotrain

tables, tests = {}, {}
for case in ("metro-a6-a7", "metro-a6-a8", "metro-line"):
    result = evotrain.compare(case, evotrain.algorithm_names(), seeds=30, evaluations=3000, target_percent=0.1, jobs=-1)
    tables[case], tests[case] = result.tables["comparison"], result.tables["rank_tests"]
    folder = evotrain.save_result(result, RUNS / f"{case}-compare")
shutil.copy(folder / "figures" / "convergence.png", REFERENCE / "metro_line_convergence.png")
write("metro_algorithms", pd.concat(tables, names=["case"]).reset_index(level=0))
write("metro_rank_tests", pd.concat(tests, names=["case"]).reset_index(level=0).query("b == 'random' or b == 'iwoa'"))
