"""Words that group or qualify a line's rows. They are known in more languages than headers are, since a file whose
headers were named with `read_as` still has its own language in its cells.

Each pattern is for text in lower case.
"""

STRUCTURES = (
    r"(?<![a-z])(tunnel|bridge|viaduct|signal|crossing|switch|turnout|balise|substation|culvert|structure|cant"
    r"|vertical[ _]curve)(e?s)?(?![a-z])|隧道|桥梁|信号|道口|道岔|应答器|变电|涵洞|竖曲线"
)
"""Titles of tables that the model has no use for."""

NOTHING = r"|[-–—/]+|n/?a|none|nil|无"
EVERY_ROW = rf"{NOTHING}|(all|any|both)( \w+)?|common|shared|alle|tous|todos|все|全部|所有\w*|通用|共用"
MARKS_NO = rf"{NOTHING}|0|n|no|false|nein|non|нет|否"

OPPOSITES = (
    ("up", "down|dn"),
    ("north ?bound|north|nb|n/b", "south ?bound|south|sb|s/b"),
    ("east ?bound|east|eb|e/b", "west ?bound|west|wb|w/b"),
    ("in ?bound|inward", "out ?bound|outward"),
    ("forwards?|normal|nominal", "backwards?|reverse|return|opposite"),
    ("clockwise|cw", "(anti|counter)[- ]?clockwise|ccw"),
    ("上行|上り|상행", "下行|下り|하행"),
    ("正向", "反向|逆向"),
    ("内环", "外环"),
    ("hin(fahrt)?|regelrichtung", "rück(fahrt)?|gegenrichtung"),
    ("impair|aller", "pair|retour"),
    ("ida", "vuelta|volta"),
    ("неч[её]тн(ое|ый)", "ч[её]тн(ое|ый)"),
)
"""Names of the two directions that do not say which way the posts run."""
AROUND_A_DIRECTION = (
    r"\b(only|applies|apply|for|in|on|the|trains?|direction|dir|line|track|main|road|nur|seulement|sens|sentido|solo)\b"
    r"|仅限?|只限?|方向|列车|线|[().（）:]"
)
TOWARDS = (
    r"(only )?(towards?|direction|(in )?richtung|vers|hacia) .+|.+[- ]bound|.+ to .+ (only|direction)|开?往.+|.+方向"
    r"|(rising|falling|increasing|decreasing) (posts?|chainage|kilometrage|mileage|km)"
)
PAIR = r".+( to | nach |->|[-–—→>至到]).+"

_FREIGHT = r"freight|goods|cargo|货车|货运|货物列车|güter(zug|züge)?|fret|marchandises|mercancías|грузов\w+"
TRAIN_CLASS = (
    rf"({_FREIGHT}|passenger|express|local|[ed]mus?|loco(motive)?s?( hauled)?|tilting|conventional|客车|客运|旅客列车"
    r"|动车组?|reise(zug|züge)|personen(zug|züge)|voyageurs|viajeros|пассажирск\w+)( trains?)?( only)?|track \w"
)
SURROUNDINGS = (
    rf"({STRUCTURES}|open( air)?|surface|underground|elevated|at[- ]grade|ground|cutting|embankment|ballast(ed|less)?"
    r"|slab|single|double|twin|electrified|straight|tangent|curved?|transition|spiral|circular|level|flat|plain"
    r"|left|right|l|r|lh|rh|links|rechts|island|side|urban|rural|permanent|temporary|tsr|psr"
    r"|左|右|[左右][偏转侧]|地下|地面|高架|路基|岛式|侧式|有砟|无砟|单线|双线|直线|曲线)( (track|line|section|hand))?"
)
"""Cells that describe the track, under any header."""

QUALIFIES_A_LIMIT = (
    rf"\b({_FREIGHT}|(up|down) (line|direction|trains?|track|main|only)|(north|south|east|west|in|out) ?bound"
    r"|one[- ](way|direction)|(trains?|direction) only|only (for|in|when|if|towards?|applies)|trains (to|from|towards?)"
    r"|except|unless|not (for|apply)|(when|if) (wet|dry|loaded|empty|stopping|passing)|(at )?night(s|time)?"
    r"|gegenrichtung|fahrtrichtung|nur|außer|seulement|uniquement|sauf|solo|sólo|excepto|только|кроме)\b"
    r"|上行|下行|单向|反向|仅|只限|除外|货车|货物列车|夜间|雨天"
)
_NOT_NOW = (
    r"\b(cancell?ed|deleted|withdrawn|superseded|obsolete|proposed|planned|future|inactive|not (yet )?(in (use|service"
    r"|force)|open|built|active)|out of (use|service)|geplant|aufgehoben|entfällt|supprimée?|projet|previst[ao])\b"
    r"|取消|撤销|作废|规划|预留|远期|拟建|停用"
)
QUALIFIES_A_RESTRICTION = (
    rf"{QUALIFIES_A_LIMIT}|{_NOT_NOW}|\b(only|lifted|removed|expired|ended|draft|^old( \w+s)?$|towards?"
    r"|richtung|when|if|peak|week(days?|ends?)|track \d)\b|\d:\d\d ?(-|–|to) ?\d|解除|过期"
)
QUALIFIES_A_STOP = (
    rf"^\W*(\w+ )?({_NOT_NOW})(?! (interchange|extension|link|connection|transfer|line)|换乘|接口)"
    r"|\b(closed|disused|abandoned|under construction|non[- ]?stop|no (stop|service|passengers?)|not (a )?"
    r"(stop|station|served)|(do(es)? not|don't) (stop|call)|pass(es|ing)?( through)?$|skip(ped)?|(up|down|\w+bound|peak"
    r"|freight|staff)( trains)? only|kein halt|durchfahrt|geschlossen|fermée?|sans arrêt|cerrad[ao]|sin parada)\b"
    r"|不停|通过$|甩站|未开通|暂缓|在建|关闭"
)
NARROWS_A_RESTRICTION = (
    r"\b(sides?|platforms?|tracks|destination|weather)\b|"
    r"\b(valid\w*|period|hours?|times?|days?|until|expir\w+|lifted|removed|end date)\b|时段|时间|有效"
)
"""Headers that are harmless elsewhere."""

JUMP = (
    r"chain(age)?[ _]?(breaks?|equations?|jumps?)|broken chain|(station(ing)?|post|km)[ _](equations?|jumps?)"
    r"|(long|short)[ _]chain|^(jumps?|equations?)\b|(kilometer|km)[- ]?spr[uü]ng|fehllänge|überlänge|断链|长链|短链"
)
EQUATION = r"\d\+\d+(\.\d+)? ?(bk|back)? ?= ?[a-z]{0,3}\d+\+\d"
SHORT_CHAIN, LONG_CHAIN = r"short( chain)?|gap|fehllänge|短链?", r"long( chain)?|overlap|überlänge|长链?"

EQUIPMENT = (
    r".*(sub[- ]?stations?|cross[- ]?overs?|unterwerk|sous[- ]station|subestaci[oó]n|подстанция|变电|牵引所|渡线|信号机"
    r"|道岔).*|(tss|tpss|signal|switch|turnout|balise)[ _-]?[a-z]?\d+\w*"
)
"""Places that are no stop, whether the words are their kind or their name."""
BESIDE = (
    r"\b(has|with|near|next|adjacent|beside|before|after|beyond|and|(north|south|east|west) of)\b|[设含有带]|站[前后]"
)
"""Words by which a remark puts such a place beside a station."""
NO_STOP = (
    rf"{EQUIPMENT}|t?p?ss|signals?|.*(signal box|(pump|power|feeder|switching|rectifier)\w* station|turnouts?|balises?"
    r"|sidings?|waypoint|passing|timing point|shaft|portal|boundary|buffer stop|end of track|(?<![a-z])change"
    r"|pocket track|weiche|überleitstelle|abzweig\w*|blockstelle|aiguill\w+|bifurca\w+|desv[ií]o"
    r"|变坡|线路所|风井|泵站|分区所|开闭所).*"
    r"|switch(es)?|points?|post|track|(km|kilometre|mile) ?post|no stop|not a (stop|station)|non[- ]?stop|pass"
)
SITE = rf".*({STRUCTURES}|junction|depot|yard|loop|betriebshof|dépôt|dep[oó]sito|депо|车辆段|停车场|车场).*"
"""No stop as a kind of place. As a remark it may only say where a station stands."""
STOP = (
    r".*\b(stations?|stops?|halts?|stn|bahnhof|bf|haltepunkt|hp|haltestelle|gare|halte|arrêt|estaci[oó]n|estação"
    r"|parada|apeadero|stazione|fermata|станция|остановка)\b.*|.*[站駅역]"
)
SORT_OF_STOP = (
    r"termin(us|al)|interchange|transfer|intermediate|platform|origin|destination|start|end|through|major|minor|regular"
    r"|normal|standard|passenger|underground|elevated|surface|at[- ]grade|island|side|地下|地面|高架|岛式|侧式|换乘"
)
