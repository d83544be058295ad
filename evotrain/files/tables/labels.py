"""What a header or a row's label means. Every word of it must be accounted for."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from evotrain.errors import InputError
from evotrain.files import units
from evotrain.files.io.cells import is_words, label_of
from evotrain.files.tables.options import TableOptions

_BRACKETS = re.compile(r"[(\[【]((?:[^()\[\]【】]|\([^()]*\))+)[)\]】]")
_BEFORE_A_UNIT = re.compile(r"[\s_,:/]+|(?=[‰%°])|(?<=[一-鿿])(?=[A-Za-z]|千分|百分比|[千厘毫]?米|公里|英[里尺])")
_CLERICAL = re.compile(
    r"(.* )?(id|no|nr|number|index|code|ref|reference|notes?|remarks?|comments?|description|source|type|class"
    r"|category|reason|cause|date|name|status|symbol|key|seq|sequence|order|row|serial|uuid|version|revision|rev|year"
    r"|by|author|surveyor|inspector|engineer|owner|operator|contractor|drawing|sheet|page|file|url|link|photo|label"
    r"|abbreviation|abbr|colou?r|accuracy|quality|checked|verified|approved|updated|created|modified|surveyed|built)"
    r"|unnamed \d+|lfd nr|datum|quelle|grund|fecha|fuente|номер|дата"
    r"|.*(备注|序号|编号|代码|说明|来源|类型|原因|日期|名称|符号"
    r"|简称|版本|图号|[量核对录制]人|年份)"
)
REMARK = (
    r"(.* )?(notes?|remarks?|comments?|descriptions?|details?|info|information|observations?|reason|status|state)"
    r"|(be|an)merkung(en)?|hinweis|kommentar|remarques?|commentaires?|observaci[oó]n(es)?|notas?|observaç(ão|ões)"
    r"|примечани[ея]|비고|備考|.*(备注|说明|原因|状态)"
)
"""Headers of free text."""
HARMLESS_TITLES = (
    r"(?<![a-z])(read[ _]?me|about|cover|contents?|index|info|legend|notes?|sources?|references?|revisions?|history"
    r"|change[ _]?log|versions?|meta[ _]?data|licen[cs]e|glossary|contacts?|time[ _]?tables?|schedules?|ridership"
    r"|passengers?|demand|fares?|dwell|headways?|coordinates|platforms?|costs?"
    r"|summary|overview|statistics)(?![a-z])|汇总|说明|目录|封面|版本|修订|时刻|客流|坐标"
)
"""Of sheets and tables that hold nothing for a line or a train."""
# A symbol after a name, as in `Traction force Fmax`, and the place that a distance counts from.
_ASIDE = re.compile(
    r"(?<=[ 一-鿿])([a-zα-ω]|[a-z] ?max)$|(?<=^distance) from (?!.*\b(prev|preceding|last|prior|adjacent|next)).+"
)
# Units that no reader takes, but which mark a quantity.
_OTHER_UNITS = re.compile(r"k?[va]|kva|k?wh(/.*)?|[km]?j|s|min|h|hz|rpm|m[23]|m/s3|k?pa|bar|knots?|g|in", re.IGNORECASE)


class Label(NamedTuple):
    """`meaning` is empty unless the whole label is understood. `unit` is as written."""

    text: str
    words: str
    unit: str | None
    meaning: str = ""
    concepts: frozenset[str] = frozenset()
    dropped: bool = False
    is_renamed: bool = False
    misnamed: str = ""
    """What an option calls it, if that is not understood either."""
    qualifier: str = ""
    """Words that narrow the meaning, as `per car` or `northbound` do."""


def _words(text: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return " ".join(re.sub(r"[\W_]+", " ", text).split())


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str | None]:
    """A header's words in lower case, and the known unit that it has in brackets or at its end."""
    text = unicodedata.normalize("NFKC", header).strip()[:200]
    for found in reversed(list(_BRACKETS.finditer(text))):
        # In `Resistance B kN/(km/h)` the brackets are part of the unit.
        if units.is_unit(found[1]) and not text[: found.start()].rstrip().endswith(("/", " per")):
            return _words(f"{text[: found.start()]} {text[found.end() :]}"), found[1].strip()
    for gap in _BEFORE_A_UNIT.finditer(text):
        unit = text[gap.end() :].replace("_per_", "/").replace("per_", "per ").replace("_", "/")
        if gap.start() and unit not in ("1", "-", "/") and units.is_unit(unit):
            return _words(text[: gap.start()]), unit.removeprefix("in ")
    if leading := re.fullmatch(r"(?i)(mph|km/?h|kph|per ?cent|per ?mille|%|‰)(?:[\s_]+(.+))?", text):
        return _words(leading[2] or ("speed" if units.measures("speed", leading[1]) else "")), leading[1]
    return _words(text), None


def same_label(written: str, named: str) -> bool:
    """Whether an option names this label, with or without its unit."""
    words, unit = split_header(written)
    return label_of(written) == label_of(named) or (
        bool(words) and split_header(named) in ((words, unit), (words, None))
    )


def is_dropped(text: str, options: TableOptions) -> bool:
    names = [name for name in options.drop if same_label(text, name)]
    for name in names:
        options.heed("drop", name)
    return bool(names)


def answer_for(text: str, options: TableOptions) -> str | None:
    """What `read_as` says that a label or a cell means."""
    for name, meaning in options.read_as.items():
        if text and same_label(text, name):
            options.heed("read_as", name)
            return meaning
    return None


def folded(text: str) -> str:
    """For matching words: in lower case, and with wide letters as plain ones."""
    return unicodedata.normalize("NFKC", text).casefold()


def holds_number(cell: Any) -> bool:
    """A number, with or without its unit, or a post. A date or a time is none."""
    if isinstance(cell, str):
        is_date_or_time = re.fullmatch(r"\d+([-./])\d+\1\d+.*|\d+:\d\d(:\d\d)?( ?[-–] ?\d+:\d\d(:\d\d)?)?", cell)
        return not is_words(cell) and bool(re.search(r"\d", cell)) and not is_date_or_time
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def singles_out(texts: Sequence[str]) -> bool:
    """Whether a column sets some rows apart. One that is the same in all, or names each of many, does not."""
    return len(set(texts)) > 1 and (len(set(texts)) < len(texts) or not all(texts))


class Vocabulary:
    """Words stand for concepts, and a meaning is a set of concepts in any order.

    `words` gives each concept its phrases, parted by commas; those of the concept "" say nothing. In `meanings`,
    alternatives are parted by `|` and a concept with `?` may be missing; the first that fits decides. `harmless`
    matches the whole of a label that the model has no use for, and `physics` finds a word that may matter.
    `phrases` gives meanings to whole labels, and `qualifies` says whether some further words may narrow a meaning.
    """

    def __init__(
        self,
        *,
        words: Mapping[str, str],
        meanings: Mapping[str, str],
        phrases: Mapping[str, str],
        qualifies: Callable[[str, str], bool],
        harmless: str,
        physics: str,
        choices: str,
    ) -> None:
        self._phrases = {meaning: re.compile(pattern) for meaning, pattern in phrases.items()}
        self._qualifies = qualifies
        self._as_written = lru_cache(maxsize=4096)(self._read)
        self._concepts = {phrase: concept for concept, phrases in words.items() for phrase in phrases.split(", ")}
        # Longer words may be run together, as in `speedlimit`; Chinese always is.
        self._phrase = re.compile(
            "({})s?".format(
                "|".join(
                    rf"(?<![a-z]){phrase}(?![a-z])" if phrase.isascii() and len(phrase) < 3 else phrase
                    for phrase in sorted(self._concepts, key=len, reverse=True)
                )
            )
            + r"(?![a-z])|({})".format(
                "|".join(sorted((p for p in self._concepts if p[2:] or not p.isascii()), key=len, reverse=True))
            )
        )
        self._meanings = [
            (meaning, {c for c in form.split() if c[-1] != "?"}, {c.rstrip("?") for c in form.split()})
            for meaning, forms in meanings.items()
            for form in forms.split("|")
        ]
        self._harmless, self._physics, self.choices = re.compile(harmless), re.compile(physics), choices

    def _understood(self, words: str) -> tuple[str, frozenset[str]]:
        if whole := next((meaning for meaning, pattern in self._phrases.items() if pattern.fullmatch(words)), None):
            return whole, frozenset()
        concepts = frozenset(self._concepts[m[1] or m[2]] for m in self._phrase.finditer(words)) - {""}
        if self._phrase.sub("", words).strip():
            return "", frozenset()
        return next((name for name, needs, may in self._meanings if needs <= concepts <= may), ""), concepts

    def _qualified(self, text: str, unit: str | None) -> Label | None:
        """A known label with further words before or after it. The longest that is known wins."""
        bare = unicodedata.normalize("NFKC", text)
        if unit and (found := list(re.finditer(rf"(\bin )?(?<![^\W_一-鿿]){re.escape(unit)}(?![a-z])", bare))):
            bare = f"{bare[: found[-1].start()]} {bare[found[-1].end() :]}"
        bare = " ".join(re.sub(r"[()\[\]【】,:_]", " ", bare).split())
        cuts = [gap.start() for gap in re.finditer(r" |(?=[一-鿿/])|(?<=[一-鿿])", bare)]
        parts = [(bare[:cut], bare[cut:]) for cut in cuts] + [(bare[cut:], bare[:cut]) for cut in cuts]
        parts += [("speed", bare)] if units.measures("speed", unit) else []
        for known, rest in sorted(parts, key=lambda part: len(part[1].strip())):
            meaning, concepts = self._understood(_words(known))
            if meaning and (rest := rest.strip(" -–")) and self._qualifies(meaning, rest.casefold()):
                return Label(text, split_header(text)[0], unit, meaning, concepts, qualifier=rest)
        return None

    def _read(self, text: str) -> Label:
        words, unit = split_header(text)
        meaning, concepts = self._understood(words)
        if not meaning:
            meaning, concepts = self._understood(_ASIDE.sub("", words))
        if not meaning and len(text) < 80 and (qualified := self._qualified(text, unit)):
            return qualified
        last = re.fullmatch(rf"(.+?){_BRACKETS.pattern}\W*", unicodedata.normalize("NFKC", text[:200]))
        if last and not meaning and not unit:  # what is in brackets may be a unit that is not known
            before, concepts_before = self._understood(_words(last[1]))
            if before or _OTHER_UNITS.fullmatch(last[2].strip()):
                return Label(text, _words(last[1]), last[2].strip(), before, concepts_before)
        return Label(text, words, unit, meaning, concepts)

    def label(self, cell: Any, options: TableOptions) -> Label:
        written = self._as_written(label_of(cell))
        text, words, unit = written[:3]
        if is_dropped(text, options):
            return Label(text, words, unit, dropped=True)
        if (target := answer_for(text, options)) is None:
            return written
        new = self._as_written(target)
        if written.qualifier and _words(written.qualifier) == words and new.meaning != written.meaning:
            return written  # the answer is about the direction that heads a column
        if not new.meaning:  # it may be meant for the other of a line and a train; if it matters here, that is said
            return Label(text, f"{words} {new.words}", unit or new.unit, misnamed=target)
        return new._replace(text=text, is_renamed=True, unit=new.unit or (unit if units.is_unit(unit or "") else None))

    def is_of_no_use(self, label: Label) -> bool:
        """Whether it is known, and names something that the model does not have."""
        return bool(label.dropped or self._harmless.fullmatch(label.words))

    def is_harmless(self, label: Label) -> bool:
        return self.is_of_no_use(label) or (not label.unit and bool(_CLERICAL.fullmatch(label.words)))

    def may_matter(self, label: Label, unit: str | None = None) -> bool:
        """Whether numbers under a label that is not understood look like physics. `unit` stands beside them."""
        looks = label.unit or unit or self._physics.search(label.words)
        return bool(label.misnamed) or (bool(looks) and not self.is_harmless(label))

    def not_understood(self, place: str, kind: str, label: Label) -> InputError:
        given = f", nor is {label.misnamed!r}" if label.misnamed else ", and may matter"
        return InputError(
            f"{place}: the {kind} {label.text!r} is not understood{given}. Say what it is with "
            f'--read-as "{label.text}=MEANING", or leave it out with --drop "{label.text}". '
            f"MEANING is one of: {self.choices}; a unit may follow in brackets."
        )


def no_unit(place: str, text: str, why: str, example: str) -> InputError:
    return InputError(
        f'{place}: {text!r} has no unit{why}. Write it beside the name, or give such as --read-as "{text}={example}".'
    )
