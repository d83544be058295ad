"""A result that is finished is never thrown away, and a write that fails says so once."""

import errno
import gc
import json
import sys
from pathlib import Path

import pytest

import evotrain
from evotrain.files.io import atomic


def write_result(folder, text):
    with atomic.replacing(folder) as draft:
        summary = {"format": 1, "versions": {"evotrain": ""}, "files": ["summary.json", "result.xlsx"]}
        (draft / "summary.json").write_text(json.dumps(summary))
        (draft / "result.xlsx").write_text(text)


def test_a_result_that_cannot_be_swapped_in_is_kept_beside_the_folder(tmp_path, monkeypatch):
    folder, rename = tmp_path / "run", Path.rename
    write_result(folder, "first")
    (folder / "notes.txt").write_text("mine")

    def as_on_windows(path, target):
        if path == folder:
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return rename(path, target)

    monkeypatch.setattr(atomic.sys, "platform", "win32")
    monkeypatch.setattr(Path, "rename", as_on_windows)
    for text, name in (("second", "run-new"), ("third", "run-new-2")):
        with pytest.raises(evotrain.InputError, match=f"open in another program.*is in .*{name}\\. Use"):
            write_result(folder, text)
    kept = {
        path.name: [(path / name).read_text() for name in ("result.xlsx", "notes.txt")] for path in tmp_path.iterdir()
    }
    assert kept == {"run": ["first", "mine"], "run-new": ["second", "mine"], "run-new-2": ["third", "mine"]}


def test_a_writer_that_is_left_open_by_a_full_disk_adds_no_second_message(tmp_path, monkeypatch):
    late_failures = []
    monkeypatch.setattr(sys, "unraisablehook", late_failures.append)

    def stream():  # as a workbook's sheet is written
        try:
            yield
        finally:
            raise OSError(errno.ENOSPC, "No space left on device")

    def write_half():
        next(writer := stream())
        assert writer.gi_frame
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(evotrain.InputError, match="No space left"), atomic.replacing(tmp_path / "run"):
        write_half()
    gc.collect()
    assert (late_failures, list(tmp_path.iterdir())) == ([], [])
