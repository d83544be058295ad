"""A direction of travel in words. It is 1 towards rising posts, -1 towards falling ones, and 0 for both."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

DIRECTION_NAMES = {1: "rising", -1: "falling"}

_OF_POSTS = r"( (posts?|chainage|kilometrage|mileage|km|kp|pk|stationing|direction))?"
_WORDS = {
    0: r"both( (directions|ways|tracks|lines))?|all|any|either|bi ?(directional|di)?|two ?way|(up ?(and|&|/|\+) ?"
    r"(down|dn)|down ?(and|&|/|\+) ?up)|双向|上下行|上、下行"
    r"|beide( richtungen)?|(les )?deux sens|amb[ao]s( sentidos)?|оба",
    1: rf"(towards? )?(rising|increasing|ascending){_OF_POSTS}|\+1?|(里程)?递增|大里程(方向)?|steigend|croissant"
    r"|creciente",
    -1: rf"(towards? )?(falling|decreasing|descending){_OF_POSTS}|-1|(里程)?递减|小里程(方向)?|fallend|décroissant"
    r"|decreciente",
}
_BETWEEN = re.compile(r" (?:to|towards?|nach|vers|à|a|hacia|para) |-+>|=>|[-–—→>至到往]")
_TOWARDS = re.compile(
    r"(?:(?:to|towards?|for|direction|dir\.?|(?:in )?richtung|nach|vers|hacia|sentido) |[→>]|->|开?往)?"
    r" ?(.+?)(?:[- ]?bound| direction|方向)?"
)
_FROM = re.compile(r"(?:(?:from|von|de|desde) |[从自由])(.+)")


def bare_station_name(name: str) -> str:
    """In lower case, and without the word for station."""
    return name.strip().casefold().removeprefix("车站").removeprefix("station ").removesuffix("站").strip()


def direction_named(text: str, stations: Sequence[tuple[str, float]]) -> int | None:
    """Of such as `rising`, `Ash to Cove` or `towards Cove`. None if the text does not settle it, as `up` does not."""
    words = " ".join(unicodedata.normalize("NFKC", text[:200]).casefold().replace("−", "-").split())
    words = re.sub(r" only$|^only ", "", words)
    for direction, pattern in _WORDS.items():
        if re.fullmatch(pattern, words):
            return direction
    posts_m = {bare_station_name(unicodedata.normalize("NFKC", name)): post_m for name, post_m in stations}
    found = {1 if rise_m > 0 else -1 for rise_m in _rises_m(words, posts_m) if rise_m}
    return found.pop() if len(found) == 1 else None


def _rises_m(words: str, posts_m: dict[str, float]) -> Iterator[float]:
    """By how much the posts rise, for each way to read the words. A station's name may hold a hyphen itself."""
    leaves = _FROM.fullmatch(words)
    journey = leaves[1] if leaves else words
    for mark in _BETWEEN.finditer(journey):
        first, last = bare_station_name(journey[: mark.start()]), bare_station_name(journey[mark.end() :])
        if first in posts_m and last in posts_m:
            yield posts_m[last] - posts_m[first]
    # One station tells a direction only if it is an end of the line. A bare number is a track's, not a stop's.
    ends_m = sorted(posts_m.values())[:: max(len(posts_m) - 1, 1)]
    for named, sign in ((leaves, -1), (None if words.isdigit() else _TOWARDS.fullmatch(words), 1)):
        if named and (post_m := posts_m.get(bare_station_name(named[1]))) is not None and post_m in ends_m:
            yield sign * (2 * post_m - sum(ends_m))
