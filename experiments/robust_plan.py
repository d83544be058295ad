"""The nominal peak plan against the robust one, on 200 days that the search never saw."""

from common import RUNS, write

import evotrain

result = evotrain.solve("metro-robust", jobs=-1)
evotrain.save_result(result, RUNS / "metro-robust")
write("robust_plan", result.tables["stress"])
