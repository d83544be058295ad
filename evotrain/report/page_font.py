"""The Chinese, Japanese and Korean glyphs of a page, for readers whose machine has no font for them."""

from base64 import b64encode
from io import BytesIO
from unicodedata import east_asian_width

from noto_cjk_sans_jp_regular import FONT_PATH


def embedded_font(text: str) -> str:
    """The bundled font cut down to the text's East Asian characters, in base64. Empty if the text has none."""
    wanted = [ord(character) for character in set(text) if east_asian_width(character) in ("W", "F", "H")]
    if not wanted:
        return ""
    # Slow to import, and most pages do without it.
    from fontTools.subset import Options, Subsetter
    from fontTools.ttLib import TTFont

    # The font's licence asks that its notices travel with it, and they stand among its names.
    subsetter = Subsetter(Options(name_IDs=["*"], layout_features=[]))
    subsetter.populate(unicodes=wanted)
    saved = BytesIO()
    with TTFont(str(FONT_PATH), recalcTimestamp=False) as font:
        subsetter.subset(font)
        font.save(saved)
    return b64encode(saved.getvalue()).decode()
