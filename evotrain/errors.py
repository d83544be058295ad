"""The errors a user can cause, and the checks that word them."""

import difflib
import math
from collections.abc import Iterable


class EvotrainError(Exception):
    """A failure whose message is written for the user."""


class InputError(EvotrainError, ValueError):
    """A file, name or number is wrong. The command line exits with 2."""


class InfeasibleError(EvotrainError):
    """The question is well put and has no answer. The command line exits with 1."""


class VerificationError(EvotrainError):
    """The independent replay disagrees with an answer. The command line exits with 1."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, with the near matches."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    near = [folded[match] for match in difflib.get_close_matches(str(name).casefold(), folded, cutoff=0.5)]
    hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed or 'none'}.")


def require_one_of(kind: str, name: str, known: Iterable[str]) -> None:
    names = list(known)
    if name not in names:
        raise unknown(kind, name, names)


def require_range(name: str, value: float, least: float, most: float = math.inf) -> None:
    """Refuse a value outside [least, most], and anything that is not finite."""
    if not (least <= value <= most and math.isfinite(value)):
        allowed = f"at least {least:,.10g}" if math.isinf(most) else f"from {least:,.10g} to {most:,.10g}"
        raise InputError(f"{name} is {value:,.10g}; it must be {allowed}.")


def require_jobs(jobs: int) -> None:
    if not (jobs == -1 or 1 <= jobs <= 1024):
        raise InputError(f"jobs is {jobs}; it must be from 1 to 1,024, or -1 for all cores.")
