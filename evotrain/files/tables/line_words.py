"""The words of a line's tables, in English and Chinese."""

import re

from evotrain.files.tables.labels import REMARK, Vocabulary
from evotrain.files.tables.qualifier_words import AROUND_A_DIRECTION, OPPOSITES, PAIR, TOWARDS, TRAIN_CLASS

_OF_A_STRETCH = "post? curve? gradient? limit? speed? neutral? restriction? temporary?"
_VALUE_WORDS = r"speed|veloc|limit|grad|slope|inclin|radi(us|i)|curvature|resist|速|坡度|坡率|半径|阻力"

_POST = r"(post|chainage|station(ing)?|sta|km|kp|pk|mileage|kilometrage)"
_JUMP = r"(the )?(jump|(chain(age)? )?break|equation)"
_NAMED_BY = r"( (name|id|no|nr|number|code))?"


def _narrows_a_limit(meaning: str, words: str) -> bool:
    """By a direction or a kind of train."""
    sides = "|".join(pattern for pair in OPPOSITES for pattern in pair)
    return meaning in ("limit", "restriction") and bool(
        re.fullmatch(f"{TOWARDS}|{PAIR}|{TRAIN_CLASS}|to .+|rising|falling", words)
        or re.fullmatch(sides, re.sub(AROUND_A_DIRECTION, "", words).strip())
    )


LINE_WORDS = Vocabulary(
    words={
        "": "of, the, in, at, along, track, line, route, rail, railway, section, segment, block, element, link, zone, "
        "sectional, travelled, traveled, linear, ahead, atp, uphill positive, positive uphill, 变坡点, "
        "stretch, value, point, horizontal, 线路, 区段, 区间, 轨道, 值, 点, 段, 的",
        "start": "start, starting, from, begin, beginning, initial, entry, 起点, 起始, 开始, 始点, 始端, 起",
        "end": "end, ending, to, up to, until, finish, final, exit, 终点, 终止, 结束, 截止, 终端, 末端, 止, 终",
        "post": "post, chainage, position, pos, location, kilometrage, kilometric, kilometerage, mileage, stationing, "
        "kp, pk, sta, marker, distance from start, distance from origin, distance from the start, "
        "公里标, 里程标, 里程, 位置, 桩号, 中心里程, 中心公里标",
        "distance": "distance, dist, 距离, 距起点距离",
        "unit_of_post": "km, kilometre, kilometer, m, metre, meter, mile, milepost, mp, feet, ft, 公里",
        "minor": "chain, ch, yard, yd, yds",
        "cumulative": "cumulative, cumulated, cum, accumulated, total, absolute, running, 累计, 累积",
        "centre": "centre, center, middle, mid, midpoint, 中心",
        "length": "length, len, 长度, 坡长, 长",
        "spacing": "spacing, interstation, inter station, between stations, to next, to the next, 站间距, 间距, 站距",
        "previous": "from previous, from the previous, from last, from prev, from the last, from preceding",
        "gradient": "gradient, grade, grad, slope, incline, inclination, i, 坡度, 坡率, 纵坡, 坡道, 坡, 设计坡度, "
        "vertical gradient, vertical grade",
        "mean": "average, avg, mean, longitudinal, signed, equivalent, effective, 平均, 加算, 换算",
        "rise": "rise, rising, uphill, upgrade, ascent, climb, 上坡",
        "fall": "fall, falling, downhill, downgrade, descent, 下坡",
        "sense": "rise fall, rise or fall, rising falling, r f, uphill downhill, 上下坡, 坡向",
        "direction": "direction, dir, sign, sense, up down, 方向",
        "elevation": "elevation, z, elev, altitude, alt, height, level, above sea level, "
        "高程, 标高, 海拔, 轨面高程, 轨面标高",
        "change": "change, difference, gain, delta, 高差",
        "speed": "speed, velocity, v, linespeed, 速度",
        "limit": "limit, lim, vlimit, vlim, vmax, mas, psr, 限速, 限制",
        "most": "max, maximum, top, upper, permitted, permissible, allowed, allowable, authorised, authorized, "
        "posted, civil, design, permanent, static, operating, 最高, 最大, 允许, 容许, 设计, 运行",
        "restriction": "restriction",
        "temporary": "temporary, tsr, 临时",
        "curve": "curve, bend, 曲线, 圆曲线, 平曲线",
        "radius": "radius, radii, r, min radius, minimum radius, 半径",
        "curvature": "curvature, 曲率",
        "degree": "degree",
        "neutral": "neutral, 电分相, 分相区, 分相",
        "station": "station, stn, halt, 车站, 站点, 站",
        "stop": "stop, stopping",
        "platform": "platform, 站台",
        "name": "name, 名称, 名",
        "unit": "unit, 单位",
    },
    meanings={
        "post": "post distance? unit_of_post? cumulative? station? stop? platform? | distance cumulative? station? "
        "| unit_of_post distance? cumulative? station? | cumulative length | platform centre post? "
        "| station centre post? | change post gradient?",
        "minor": "minor",
        "start": f"start distance? unit_of_post? station? {_OF_A_STRETCH}",
        "end": f"end distance? unit_of_post? station? {_OF_A_STRETCH}",
        "centre": "centre post? distance? neutral?",
        "length": "length curve? gradient? neutral? limit? restriction? | spacing distance? station? stop?",
        "length_before": "previous distance station? stop?",
        "gradient": "gradient mean?",
        "sense": "sense gradient? | gradient direction | rise fall",
        "direction": "direction",
        "rise": "rise gradient? | elevation change | change",
        "fall": "fall gradient?",
        "elevation": "elevation most? station?",
        "start_elevation": "start elevation",
        "end_elevation": "end elevation | cumulative elevation",
        "limit": "limit speed? most? | speed most? restriction? | restriction",
        "restriction": "temporary speed? limit? restriction?",
        "radius": "radius curve? curvature? start?",
        "end_radius": "end radius curve?",
        "curvature": "curvature curve? degree? | curve degree",
        "name": "name station? stop? | station stop? | stop",
        "unit": "unit speed? limit? gradient?",
    },
    phrases={
        "line": rf"(metro |rail(way)? )?(line|route|corridor|branch|linie|strecke|ligne|l[ií]nea|linha){_NAMED_BY}"
        r"|(linien|strecken)(name|nummer)|линия|노선|路線名?|(所属)?线路(名称?|编号|代码|号)?|线[名别号]",
        "direction": r"((travel|running|train|traffic|track|line) )?(direction|dir)( (of (travel|running|traffic)|id"
        r"|code|name))?|directions|bound|towards?( station)?|(fahrt|wirk)?richtung|sens( de (marche|circulation))?"
        r"|sentido|direcci[oó]n|направление|방향|(运行|行车|适用)方向|上下行别?|行别",
        "group": rf"(track|road|gleis|voie|v[ií]a|путь|scenario|variant|option|alternative|case|phase|stage){_NAMED_BY}"
        r"|(train|vehicle|traffic|service|stock) (type|class|category|kind)|(type|class|category) of (train|traffic)"
        r"|trains?|traffic|rolling stock|appli(es|cable)( to| for)?|valid for|conditions?|zug(art|gattung)"
        r"|股道|方案|工况|车型|列车(类型|种类|类别)|适用.*",
        "kind": r"((point|location|place|node|facility|feature|object|asset|site|stop) )?(type|kind|category)"
        r"|(type|kind) of (point|location|place)|art|typ|tipo|тип|(点位?|设施|节点)?(类型|类别|种类|性质)",
        "jump_before": rf"{_POST} (before( {_JUMP})?|back|bk)|(back|before( {_JUMP})?) {_POST}|before {_JUMP}|back"
        r"|断链前(里程|桩号|公里标)?|断前(里程|桩号)|来向里程",
        "jump_after": rf"{_POST} (after( {_JUMP})?|ahead|ahd)|(ahead|after( {_JUMP})?) {_POST}|after {_JUMP}|ahead"
        r"|断链后(里程|桩号|公里标)?|断后(里程|桩号)|去向里程",
        "jump_length": rf"{_JUMP}( length)?|length of {_JUMP}|断链(长度?|值)",
        "remark": REMARK,
    },
    qualifies=_narrows_a_limit,
    harmless=rf"(?!.*({_VALUE_WORDS})).*(\b(tunnels?|bridges?|viaducts?|platforms?|signals?|crossings?|cant"
    r"|superelevation|super elevation|transition|spiral|tangent|deflection|gauge|latitude|longitude|lat|lon|lng"
    r"|easting|northing|bearing|azimuth|ground|terrain|depth|width|area|dwell|time|arrival|departure|headway"
    r"|axle|passengers|voltage|tracks|hand|side|direction|switch(es)?|turnouts?|beacons?|balises?|circuits?"
    r"|sleepers?|ballast|electrifi\w+|catenary|structures?|infrastructure|features?|landmarks?|environment|underground|layout"
    r"|district|region|county|city|town|borough|municipality|country|address|interchanges?|transfers?|connections?"
    r"|ridership|boardings?|alightings?|population|fare|entrances?|exits|lifts?|access\w*|parking|opened|opening"
    r"|weather|temperature|geology|soil|geometry|wkt|cost|seconds|minutes|english|chinese)\b"
    r"|\b(toilets?|staff(ed)?|step free|wi ?fi|shelters?|tickets?|lines|escalators?|elevators?|bus(es)?|bicycles?)\b"
    r"|换乘|行政|结构|敷设|英文|隧道|桥|站台|信号|道口|超高|缓和|切线|偏角|转角|轨距|经度|纬度|地面"
    r"|埋深|面积|时间|时分|客流|电压|方向|长链|断链).*|vertical (curve|radius).*|竖曲线.*|[xy]( coordinate)?"
    r"|(track |line )?(section|segment|block|element|link|zone|stretch|point|curve|between|item|pi|ip)"
    r"|区[间段]|交点号?",
    physics=rf"{_VALUE_WORDS}|curv|elevat|altitude|height|\b(rise|fall|drop|distance|length|chainage|mile|wind)"
    r"|neutral|坡|曲|高程|标高|距|里程|长度|分相",
    choices="station, post, start, end, centre, length, gradient, rise/fall, elevation, speed limit, "
    "temporary limit, radius, end radius, curvature, line, direction, kind, remark, post before jump, "
    "post after jump",
)

TITLES = {
    "neutral": r"分相|neutral",
    "restriction": r"临时|temporar|^restrictions?$|(?<![a-z])tsrs?(?![a-z])",
    "curve": r"曲线|曲率|curv|radi(us|i)",
    "gradient": r"坡|gradient|slope",
    "limit": r"限速|limit",
    "station": r"车站|(?<!sub)(?<!sub-)station(?!(ing)? equation)",
}
SUBJECTS = (
    r"(?<![a-z])(stations?|stops?|gradients?|grades?|slopes?|speeds?|limits?|curves?|curvatures?|radi(us|i)|elevations?"
    r"|temporary|restrictions?|tsrs?|neutral|sections?|profile|alignment|blocks?|tables?|data|list|line|of|the|and|for)"
    r"(?![a-z])|车站|坡度|坡道|临时|限速|曲线|电分相|纵断面|数据|表"
)
"""The words of a title that say what a table gives, and not of which line."""

SENSES = {
    **dict.fromkeys(("r", "rise", "rising", "u", "up", "uphill", "upgrade", "ascending", "+", "↑", "上", "上坡"), 1),
    **dict.fromkeys(("f", "fall", "falling", "d", "dn", "down", "downhill", "downgrade", "descending", "-"), -1),
    **dict.fromkeys(("ascent", "ascend", "climb", "rises", "up grade"), 1),
    **dict.fromkeys(("descent", "descend", "falls", "down grade", "↓", "下", "下坡"), -1),
    **dict.fromkeys(("l", "level", "lvl", "flat", "平", "平坡", "平道"), 0),
}
STRAIGHT = ("inf", "infinity", "∞", "straight", "tangent", "直线", "-")
DITTO = ('"', "''", "〃", "″", "ditto", "same", "同上")
NO_STATION = ("false", "no", "none", "null", "nan", "na", "n/a", "#n/a", "-", "--", "–", "—", "/", "否", "无")
UNNAMED_STATION = ("true", "yes", "是")
TOTALS = (
    r"((grand|sub|line|route) ?)?totals?( (length|distance|line|route))?|summe|gesamt|итого|всего|합계|合計"
    r"|合计|总计|小计|共计|总和"
)
STATISTICS = r"sum|σ|overall|average|avg|mean|max(imum)?|min(imum)?|全长|总长|平均值?|最大值|最小值"
