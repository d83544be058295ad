"""A 30-seed comparison on one worker and on two, and a search's memory against its generations."""

from common import peak_mb, seconds, write

import evotrain

problem = evotrain.problem_of("metro-line")
one_s, two_s = (
    seconds(lambda jobs=jobs: evotrain.compare("metro-line", ["ga", "woa", "pso"], seeds=30, jobs=jobs), 1)
    for jobs in (1, 2)
)
short_mb, long_mb = (
    peak_mb(lambda budget=budget: evotrain.search(problem, "ga", evaluations=budget)) for budget in (3000, 30_000)
)
rows = {
    "one worker, s": one_s,
    "two workers over one": one_s / two_s,
    "100 generations, MB": short_mb,
    "1,000 generations, MB": long_mb,
}
write("benchmark_study", {"measure": list(rows), "value": [float(f"{value:.3g}") for value in rows.values()]})
