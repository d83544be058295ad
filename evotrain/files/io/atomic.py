"""Writing that loses nothing: a folder is replaced whole or not at all, and only if it is a result."""

import ctypes
import errno
import gc
import json
import os
import shutil
import sys
import traceback
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from evotrain.errors import InputError

_AT_CURRENT_FOLDER, _EXCHANGE = -100, 2


def _files_of_result(folder: Path) -> set[str] | None:
    """The files that the result in a folder wrote, or None if it holds no result."""
    try:
        summary = json.loads((folder / "summary.json").read_text("utf-8-sig"))
        return set(summary["files"]) if "evotrain" in summary["versions"] and "format" in summary else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def require_replaceable(folder: Path) -> None:
    """Check before the work starts that its result will have a place."""
    folder = folder.resolve()
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        if _files_of_result(folder) is None:
            raise InputError(
                f"{folder} exists and is not an evotrain result, so it is left alone. Choose another --out."
            )
        if Path.cwd().resolve().is_relative_to(folder):
            raise InputError(f"{folder} cannot be replaced from inside. Leave the folder, or choose another --out.")
    nearest = next(parent for parent in folder.parents if parent.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"{folder} cannot be made, since {nearest} is not a folder that can be written to. Choose another --out."
        )


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `folder` once it is complete.

    Files that a user added to an earlier result are carried over.
    """
    require_replaceable(folder)
    folder = folder.resolve()
    draft, is_finished_work = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}.partial"), False
    try:
        try:
            draft.mkdir(parents=True)
            yield draft
            _flush(draft.rglob("*"))
        except OSError as error:
            _close_half_written(error)
            raise InputError(
                f"{folder} could not be written ({error.strerror or error}); any earlier result there is whole. "
                "Free some space, or choose another --out."
            ) from None
        try:
            _put_in_place(draft, folder)
        except OSError as error:
            is_finished_work = True
            raise InputError(
                f"{folder} could not be replaced ({error.strerror or error}), as happens when one of its files is "
                f"open in another program. The new result is whole, and is in {_kept_beside(draft, folder)}. Use it "
                "there, or close the file and rename that folder."
            ) from None
    finally:
        if not is_finished_work:
            shutil.rmtree(draft, ignore_errors=True)


def _close_half_written(error: BaseException | None) -> None:
    """A library's open writers fail again as they are collected, and Python would print each such failure."""
    usual = sys.unraisablehook
    sys.unraisablehook = lambda late: None if isinstance(late.exc_value, OSError | ValueError) else usual(late)
    try:
        while error is not None:
            traceback.clear_frames(error.__traceback__)
            error = error.__context__
        gc.collect()
    finally:
        sys.unraisablehook = usual


def _flush(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.is_file() and not path.is_symlink() and os.access(path, os.W_OK):
            with path.open("rb+") as file:
                os.fsync(file.fileno())


def _put_in_place(draft: Path, folder: Path) -> None:
    """If this fails, the draft still holds the whole result."""
    if (earlier := _files_of_result(folder)) is not None:
        _carry_over(folder, draft, earlier)
        _exchange(draft, folder)
    elif not folder.exists():
        draft.rename(folder)
    elif any(folder.iterdir()):
        raise OSError(errno.ENOTEMPTY, "files were put there in the meantime")
    else:  # an empty folder stays itself: it may be a mount, or the current one
        moved: list[Path] = []
        try:
            for path in sorted(draft.iterdir(), key=lambda path: path.name == "summary.json"):
                moved.append(Path(shutil.move(path, folder)))
        except OSError:
            for path in moved:
                shutil.move(path, draft)
            raise


def _carry_over(folder: Path, draft: Path, earlier: set[str]) -> None:
    """Copy the files that a user added. The lock file of an open workbook is not one."""
    for path in folder.rglob("*"):
        name = path.relative_to(folder)
        is_lock = path.name.startswith(("~$", ".~lock."))
        if (path.is_file() or path.is_symlink()) and name.as_posix() not in earlier and not is_lock:
            target = draft / name
            target.parent.mkdir(parents=True, exist_ok=True)
            target = target.with_stem(f"{target.stem}-kept") if target.exists() else target
            shutil.copy2(path, target, follow_symlinks=False)
            _flush([target])


def _kept_beside(draft: Path, folder: Path) -> Path:
    names = (folder.with_name(f"{folder.name}-new" + f"-{number}" * (number > 1)) for number in count(1))
    try:
        return draft.rename(next(name for name in names if not os.path.lexists(name)))
    except OSError:
        return draft


def _exchange(draft: Path, folder: Path) -> None:
    """Swap two folders: in one step on Linux, and elsewhere by way of a name that a kill would leave in sight."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if swap and swap(_AT_CURRENT_FOLDER, bytes(draft), _AT_CURRENT_FOLDER, bytes(folder), _EXCHANGE) == 0:
        return
    aside = folder.with_name(f"{folder.name}.earlier-{uuid.uuid4().hex[:8]}")
    folder.rename(aside)
    try:
        draft.rename(folder)
    except BaseException:
        aside.rename(folder)
        raise
    with suppress(OSError):  # the new result is in place; the earlier one then stays in sight
        aside.rename(draft)


def write_file(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise InputError(
            f"{path} could not be written ({error.strerror}). Free some space, or choose another --out."
        ) from None


def write_new_files(folder: Path, files: dict[str, bytes]) -> None:
    """Write files that a user will edit. One that exists with other content stops all of them."""
    for name, content in files.items():
        if (path := folder / name).exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path} exists with other content, so it is left alone. Choose another --out.")
    for name, content in files.items():
        write_file(folder / name, content)
