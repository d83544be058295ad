"""A result in a notebook: its figures as a table, and one picture."""

from base64 import b64encode

from evotrain.records.delays import RECOVERY, STRESS
from evotrain.records.search import COMPARISON, FRONT
from evotrain.report.decision import side_by_side
from evotrain.report.figures import figure_files
from evotrain.report.page import environment, shown_tables
from evotrain.report.wording import facts, headline
from evotrain.results import Result

_LEADING_TABLES = (FRONT, COMPARISON, STRESS, RECOVERY)


def notebook_html(result: Result) -> str:
    files, captions = figure_files(result, most=1)
    return (
        environment()
        .get_template("notebook.html")
        .render(
            result=result,
            headline=headline(result),
            facts=facts(result),
            answers=side_by_side(result),
            tables=[table for table in shown_tables(result, 20) if table["name"] in _LEADING_TABLES],
            figures=[(caption, b64encode(files[name]).decode()) for name, caption in captions.items()],
        )
    )
