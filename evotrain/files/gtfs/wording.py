"""Counts and lists in the notes of an import."""

from collections.abc import Sequence

NO_EFFECT = " has no effect, since "


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some(names: Sequence[str], most: int = 5, between: str = ", ") -> str:
    return between.join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def no_effect(flag: str, why: str) -> str:
    return f"{flag}{NO_EFFECT}{why}."
