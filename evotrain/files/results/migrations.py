"""Bring the summary of an earlier result up to today's format. Nothing of it is lost."""

from collections.abc import Callable
from typing import Any

Summary = dict[str, Any]


def _floor_of_own_runs(summary: Summary) -> Summary:
    """In format 1, `floor_mj` bounds only timetables of the result's own runs. Since then it bounds every plan."""
    return summary | {"floor_scope": "runs"} if "floor_mj" in summary else summary


def _savings_against_published(summary: Summary) -> Summary:
    """Up to format 2 a feed's tables give the saving against `published`. Since then it is the headline's baseline."""
    against = {"savings_against": "published"} if "savings_by_route" in summary["tables"] else {}
    return summary | against | {"counted_by": summary["versions"].get("evotrain", "")}


_FROM_FORMAT: dict[int, Callable[[Summary], Summary]] = {1: _floor_of_own_runs, 2: _savings_against_published}
RESULT_FORMAT = max(_FROM_FORMAT) + 1


def migrated(summary: Summary) -> Summary:
    for version in range(summary["format"], RESULT_FORMAT):
        summary = _FROM_FORMAT[version](summary)
    return summary | {"format": RESULT_FORMAT}
