"""Traction against reused energy for 100 trains with one pattern."""

import shutil

from common import REFERENCE, RUNS, write

import evotrain

result = evotrain.pareto("metro-pattern", jobs=-1)
shutil.copy(
    evotrain.save_result(result, RUNS / "metro-pattern-pareto") / "figures" / "front.png", REFERENCE / "fleet_front.png"
)
write("fleet_front", result.tables["front"][["traction_mj", "reused_mj", "net_mj"]])
