"""A flag that can have no effect says so. The command goes on, as scripts may pass such flags to every call."""

from collections.abc import Mapping

from evotrain.cli.terminal import warn


def say_idle(why: str, flags: Mapping[str, object]) -> None:
    """Warn of those `flags` whose value is neither None, False nor empty. For a default, pass `seed != 1`."""
    given = [
        flag for flag, value in flags.items() if value is not None and value is not False and value not in ("", [])
    ]
    if given:
        warn(f"Warning: {' and '.join(given)} {'has' if len(given) == 1 else 'have'} no effect {why}.")
