"""The commands as calls: solve, compare, pareto, recover, stress, verify and save."""

from evotrain.results import Result


def _as_html(result: Result) -> str:
    from evotrain.report.notebook import notebook_html  # Matplotlib is slow to import

    return notebook_html(result)


Result.as_html = _as_html
