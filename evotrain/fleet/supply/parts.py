"""The parts of a supply that may differ from the rest. A value left at None is the supply's."""

from dataclasses import dataclass
from typing import Any

Site = str | float | tuple[str, float]
"""A station's name, a post of the case's line in m, or the name of a branch and a post on that."""


def as_site(given: Any) -> Any:
    """A branch and its post may come as a list."""
    return tuple(given) if isinstance(given, list) else given


def site_words(site: Site) -> str:
    if isinstance(site, tuple):
        return f"{site[0]} {site[1]:.10g} m"
    return site if isinstance(site, str) else f"{site:.10g} m"


@dataclass(frozen=True, kw_only=True)
class Substation:
    """A substation with a name or values of its own. A value that is left out is the supply's.

    Parameters
    ----------
    at
        A station's name, a post in m, or the name of a branch and a post on that.
    name
        What tables and messages call it. By default its station or its post.
    no_load_v
        Its voltage when it feeds nothing.
    source_ohm, source_reactance_ohm
        Its inner resistance, and on AC its reactance.
    rating_kw
        The power that it can give without a break. The report sets its load against this; it is not a limit.
    """

    at: Site
    name: str | None = None
    no_load_v: float | None = None
    source_ohm: float | None = None
    source_reactance_ohm: float | None = None
    rating_kw: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "at", as_site(self.at))

    @property
    def label(self) -> str:
        return self.name or site_words(self.at)


@dataclass(frozen=True, kw_only=True)
class TrackResistance:
    """A stretch of one line whose two tracks differ from the rest, as in a tunnel or with a newer conductor rail.

    Parameters
    ----------
    start, end
        Its ends, in any order: stations, posts in m, or the name of a branch and a post on that.
    ohm_per_km, reactance_ohm_per_km
        Of one track with its return. Only AC has a reactance.
    """

    start: Site
    end: Site
    ohm_per_km: float | None = None
    reactance_ohm_per_km: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", as_site(self.start))
        object.__setattr__(self, "end", as_site(self.end))

    @property
    def label(self) -> str:
        return f"the stretch from {site_words(self.start)} to {site_words(self.end)}"
