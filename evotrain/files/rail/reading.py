"""Lines and trains by built-in name or from any file."""

import os
from collections.abc import Sequence
from pathlib import Path

from evotrain.errors import InputError, unknown
from evotrain.files.cases.built_in import built_in_files
from evotrain.files.io.account import Account
from evotrain.files.io.sheets import read_sheets
from evotrain.files.io.source import Source, naming
from evotrain.files.io.toml_spec import load_toml, parse
from evotrain.files.rail import railtoolkit, ttobench
from evotrain.files.rail.formats import format_of
from evotrain.files.rail.line_toml import LineSpec
from evotrain.files.rail.toml import TrainSpec
from evotrain.files.tables.line_headers import has_line_header
from evotrain.files.tables.line_tables import read_line_tables
from evotrain.files.tables.options import TableOptions
from evotrain.files.tables.train_blocks import describes_train
from evotrain.files.tables.train_tables import read_train_tables
from evotrain.rail.line import Line
from evotrain.rail.train import Train


def locate(kind: str, source: Source, folder: Path = Path()) -> Path:
    """A built-in name, or a path from `folder`. A file of that name wins; a folder does not."""
    path, known = folder / Path(source).expanduser(), built_in_files(kind)
    if str(source) in known and not path.is_file():
        return known[str(source)]
    if not path.exists() and not path.suffix and len(Path(source).parts) <= 1:
        raise InputError(f"{unknown(f'built-in {kind}', str(source), known)} Or give the path of a file.")
    return path


def read_line(source: Source | Sequence[Source], options: TableOptions | None = None) -> Line:
    """Read a line. Its `notes` say what was assumed or left out.

    Parameters
    ----------
    source
        A built-in name, a TOML, TTOBench or railtoolkit file, or tables: a workbook, CSV files, or a folder of them.
    options
        Answers to what the file leaves open.
    """
    paths = [locate("line", each) for each in ([source] if isinstance(source, str | os.PathLike) else source)]
    return line_from(paths, options or TableOptions(), Account())


def read_train(source: Source, options: TableOptions | None = None) -> Train:
    """Read a train. Its `notes` say what was assumed or left out.

    Parameters
    ----------
    source
        A built-in name, a TOML, TTOBench or railtoolkit file, or tables: a workbook, a CSV file, or a folder of them.
    options
        Answers to what the file leaves open.
    """
    return train_from(locate("train", source), options or TableOptions(), Account())


def line_from(paths: Sequence[Path], options: TableOptions, account: Account) -> Line:
    whole = [(path, form) for path in paths if (form := format_of(path)) != "tables"]
    if not paths:
        raise InputError("No file of a line was given; name one.")
    if not whole:
        return read_line_tables(paths, options, account)
    path, form = whole[0]
    if len(paths) > 1:
        raise InputError(f"{path}: holds a whole line, and only tables can be combined. Give it alone.")
    if form == "ttobench":
        return ttobench.read_track(path, options, account)
    if form == "railtoolkit":
        return railtoolkit.read_path(path, options, account)
    account.read("Posts and radii in m, gradients in ‰ and limits in km/h")
    with naming(path):
        return parse(LineSpec, {"name": path.stem, **load_toml(path)}, path).build()


def train_from(path: Path, options: TableOptions, account: Account) -> Train:
    form = format_of(path)
    if form == "tables":
        return read_train_tables(path, options, account)
    if form == "ttobench":
        return ttobench.read_train(path, options, account)
    if form == "railtoolkit":
        return railtoolkit.read_rolling_stock(path, options, account)
    account.read("Each key names its unit")
    with naming(path):
        return parse(TrainSpec, {"name": path.stem, **load_toml(path)}, path).build()


def kinds_in(path: Path, options: TableOptions) -> list[str]:
    """What a file holds: a `case`, a `line`, a `train`, or the last two on different sheets."""
    if path.is_dir() and (path / "case.toml").is_file():
        return ["case"]
    form = format_of(path)
    if form == "toml":
        content = load_toml(path)
        return ["case" if content.keys() & {"kind", "line"} else "line" if "stations" in content else "train"]
    if form != "tables":
        return [(ttobench if form == "ttobench" else railtoolkit).kind_of(path)]
    sheets = read_sheets(path, options.encoding)
    of_train = [describes_train(sheet, options) for sheet in sheets]
    has_line = any(has_line_header(s, options) for s, taken in zip(sheets, of_train, strict=True) if not taken)
    return ["line"] * (has_line or not any(of_train)) + ["train"] * any(of_train)
