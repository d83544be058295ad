"""The words that give a value to each car or each motor, and not to the whole train."""

import re
import unicodedata

_CAR = r"cars?|coach(es)?|carriages?|wagons?|vehicles?"
_NOUNS = {
    "train": r"train( ?sets?)?|consists?|formation|zug|rame|tren|поезд|列车?",
    "motor_cars": rf"((motor(ed|i[sz]ed)?|power(ed)?|m)[ -]?({_CAR}))|triebwagen|motrices?|[节辆]?动车",
    "trailer_cars": rf"((trailer|t)[ -]?({_CAR}))|trailers?|beiwagen|remorques?|[节辆]?拖车",
    "locomotives": r"loco(motive)?s?|lok(omotive)?|台?机车",
    "cars": rf"{_CAR}|wagen|fahrzeug|voitures?|caisses?|coches?|carros?|vag[oó]n|vagão|вагон|[节辆]车厢?|[节辆车両]",
    "motors": r"(traction )?motors?|(fahr)?motor(en)?|moteurs?|двигатель|[台个]?(牵引)?电动?机|台",
    "units": r"(multiple )?units?|sets?|[ed]mus?|einheit|单元",
    "axles": r"axles?|achse|essieu|eje|轴",
    "bogies": r"bogies?|trucks?|drehgestell|个?转向架",
    "passengers": r"passengers?|persons?|people|人",
}
"""By the name of their count."""
_ANY_NOUN = "|".join(f"(?P<{parts}>{pattern})" for parts, pattern in _NOUNS.items())
_FOR_EACH = (
    r"(?:(?<![a-z])(?:(?:for |of |on )?(?:each|every|one|1|a single|single)|per|je|pro|par|por|на)[ -]|/ ?|每一?|单|1)"
)
_PER_PART = re.compile(rf"{_FOR_EACH}(?:{_ANY_NOUN})(?![a-zа-я])")
_PART_ALONE = re.compile(rf"(?:{_ANY_NOUN})")
_WHOLE = r"(?<![a-z])(totals?|whole|entire|overall|combined|all (\d+ )?(cars|motors)|gesamt)(?![a-z])|整车|全列|合计|总"
_SAYS_NOTHING = (
    r"(?<![a-z])(all|the|values?|data|figures?|parameters?|are|is|given|stated|below|above|notes?|average|mean|approx"
    r"|about|only|basis|tare|empty|loaded|rated|continuous|max|maximum|at|wheels?|rim|alle|werte|angaben)(?![a-z])"
    r"|以[下上]|均?为|数[值据]|参数|注|平均|[\W_]"
)
EACH = "each"
"""For a value that is said to be of each, with no word of what."""


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:400]).casefold().replace("_", " ").split())


def _named(found: re.Match[str]) -> str:
    return next(parts for parts in _NOUNS if found[parts])


def parts_named(text: str) -> str:
    """`motor_cars` for `Motor car`."""
    return _named(found) if (found := _PART_ALONE.fullmatch(_folded(text))) else ""


def parts_in(text: str) -> str:
    """`cars` for `per car` or `All values are for each car`, where nothing more is said."""
    folded = _folded(text)
    found = _PER_PART.search(folded)
    rest = re.sub(_SAYS_NOTHING, "", f"{folded[: found.start()]} {folded[found.end() :]}" if found else folded)
    if found:
        return "" if rest not in ("", "total") else _named(found)
    if folded.endswith(" only") and (parts := parts_named(folded.removesuffix(" only"))):
        return parts
    if rest in ("each", "apiece", "ea", "jeweils", "chacun", "cadauno", "每个", "各"):
        return EACH
    return "train" if re.fullmatch(rf"({_WHOLE}) ?(train)?", folded) else ""


def without_parts(text: str) -> tuple[str, str]:
    """`t` and `cars` of `t/car`; `45 t` and `cars` of `45 t per car`."""
    tidy = " ".join(unicodedata.normalize("NFKC", text[:200]).split())
    for cut in (gap.start() for gap in re.finditer(r"[ /(每]", tidy)):
        if cut and (parts := parts_in(tidy[cut:])):
            return tidy[:cut].strip(), parts
    return text, ""


def may_be_of_parts(text: str) -> bool:
    """For longer text. `4 cars, 45 t per car` gives the parts a number of their own, and so explains the whole."""
    folded = _folded(text)
    if re.fullmatch(r"[x×*] ?\d+|\d+ ?[x×]|car|coach", folded):
        return True
    marks = [
        found.start()
        for found in (*_PER_PART.finditer(folded), *re.finditer(r"\beach\b(?! (?!of\b)[a-z])", folded))
        if not (found.lastgroup == "train" or found[0].startswith(("1", "single")))
    ]
    return not all(
        re.search(r"\d ?[a-z/]{0,6} ?$", folded[:at]) or re.match(r"[每单]\D{1,3}\d", folded[at:]) for at in marks
    )
