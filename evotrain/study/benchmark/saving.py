"""Write a benchmark's folder."""

from pathlib import Path

from evotrain.files.io.atomic import replacing
from evotrain.files.io.source import Source
from evotrain.files.results.benchmarks import Benchmark, benchmark_files, require_benchmark_folder
from evotrain.report.benchmark_page import benchmark_report


def save_benchmark(benchmark: Benchmark, folder: Source) -> Path:
    """Write the whole folder or nothing. It must be new, empty, or an earlier benchmark.

    Parameters
    ----------
    benchmark
        What `benchmark` gave.
    folder
        Where to write.
    """
    require_benchmark_folder(Path(folder))
    with replacing(Path(folder)) as draft:
        (draft / "figures").mkdir()
        for name, content in benchmark_files(benchmark, benchmark_report(benchmark)).items():
            (draft / name).write_bytes(content)
    return Path(folder)
