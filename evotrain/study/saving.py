"""Write a result folder, and open one."""

from pathlib import Path

from evotrain.files.io.atomic import replacing
from evotrain.files.io.source import Source
from evotrain.files.results.folder import data_files, load_result, summary_bytes
from evotrain.results import Result

__all__ = ["Result", "load_result", "save_result"]


def save_result(result: Result, folder: Source) -> Path:
    """Write the whole folder or nothing. It must be new, empty, or an earlier result.

    Parameters
    ----------
    result
        Any `Result`.
    folder
        Where to write.
    """
    from evotrain.report import report_files  # Matplotlib is slow to import, and only needed here

    with replacing(Path(folder)) as draft:
        files = data_files(result) | report_files(result)
        for name, content in {**files, "summary.json": summary_bytes(result, list(files))}.items():
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_bytes(content)
    return Path(folder)
