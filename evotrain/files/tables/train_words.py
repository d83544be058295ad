"""The words of a train's tables, in English and Chinese."""

import re
from typing import NamedTuple

from evotrain.files.tables.labels import Vocabulary
from evotrain.files.tables.train_parts import parts_in, parts_named

_ANY = "most? rated? total? service?"
_TERM = "resistance? factor? running? specific?"
_FORCE = f"force? {_ANY} starting?"
_PHYSICS = "mass|weight|speed|veloc|force|effort|power|resist|accel|decel|efficien|质量|重|速|力|功率|效率"
NOT_IN_SERVICE = (
    r"(.* )?(emergency|parking|axle (load|weight)|adhesi(ve|on) (mass|weight))( .*)?"
    r"|.*(紧急|停放|轴重|[黏粘]着[质重]量).*"
)
"""The only masses, forces and powers that the model has no use for."""

CURVES = ("traction", "electric_brake", "friction_brake")
TERMS = ("a", "b", "c")
PARTS_OF_THE_DRIVE = ("motor_efficiency", "gear_efficiency", "inverter_efficiency", "transformer_efficiency")
LOSSES = ("traction_loss", "brake_loss", "traction_efficiency", "regeneration_efficiency", *PARTS_OF_THE_DRIVE)
COUNTS = ("units", "cars", "motor_cars", "trailer_cars", "locomotives", "bogies", "axles", "motors", "passengers")
OF_THE_DRIVE = ("traction", "traction_w", "electric_brake", "electric_brake_w", "traction_loss", "brake_loss", "force")
MASSES = ("mass_kg", "empty_kg", "payload_kg")
ADDS_UP = (
    *OF_THE_DRIVE,
    *MASSES,
    *TERMS,
    *("rotating_mass_factor", "length_m", "occupied_m", "auxiliary_w", "resistance", "friction_brake", "brake_limit_n"),
)
"""What is the sum over a train's parts, as a speed or an efficiency is not."""
OF_BRAKING = r"brak|regen|recup|再生|制动"
_CARS = r"(cars|coaches|carriages|wagons|vehicles)"


def _count_of(english: str, others: str) -> str:
    after = r"( (count|number|in (the )?(train|formation)))?"
    return rf"(total )?((number|no|num|nr|count) (of )?)?({english}){after}|{others}"


def _narrows(meaning: str, words: str) -> bool:
    """To each of the train's parts, or to one of its loads."""
    if parts_in(words) not in ("", "train") or re.match(r"(per|/) ?train|每列", words):
        return meaning in (*ADDS_UP, *COUNTS, *LOSSES)
    if parts_named(words) in ("cars", "motor_cars", "trailer_cars", "locomotives"):
        return meaning in (*MASSES, "length_m")
    names_a_load = len(words.split()) < 4 and not re.search(rf"{_PHYSICS}|\b(per|axle|ratio|factor)\b|[/每单]", words)
    return meaning == "payload_kg" and names_a_load


TRAIN_WORDS = Vocabulary(
    words={
        "": "of, the, in, at, for, train, vehicle, unit, trainset, consist, value, available, at wheel, at the wheel, "
        "at wheels, at the wheels, at rail, at wheel rim, over couplers, over buffers, "
        "列车, 编组, 车辆, 整车, 轮周, 的",
        "name": "name, model, designation, 名称, 车型, 型号",
        "most": "max, maximum, top, greatest, peak, permitted, permissible, allowed, 最大, 最高, 允许",
        "limit": "limit, limitation, 限制, 限值, 上限",
        "rated": "rated, rating, nominal, continuous, installed, design, output, 额定, 持续, 设计, 构造",
        "total": "total, overall, gross, combined, 总",
        "service": "service, full service, normal, operating, operational, 常用, 运行, 运营",
        "mean": "average, mean, 平均",
        "mass": "mass, weight, tonnage, 质量, 重量, 车重, 重",
        "loaded": "loaded, laden, full load, fully loaded, static, aw1, aw2, aw3, crush, crush load, "
        "with passengers, in working order, 满载, 定员, 超员",
        "empty": "empty, tare, unladen, aw0, 自重, 空车, 空载",
        "payload": "payload, 载重, 载荷",
        "passenger": "passenger, 乘客",
        "load": "load, consumption, demand, supply, system, 负载, 系统",
        "rotating": "rotating, rotary, rotational, rotation, rho, 回转, 旋转",
        "factor": "factor, coefficient, coeff, coef, allowance, supplement, term, parameter, 系数, 参数",
        "inertia": "inertia, inertial",
        "gravity": "gravity, gravitational, g, 重力",
        "length": "length, 长度, 车长, 全长, 长",
        "occupied": "occupied, 占用",
        "speed": "speed, velocity, v, vmax, 速度, 时速",
        "base": "base, corner, 转折",
        "acceleration": "acceleration, accel, 加速度",
        "deceleration": "deceleration, decel, retardation, 减速度",
        "rate": "rate",
        "starting": "starting, start, initial, 起动, 启动",
        "traction": "traction, tractive, propulsion, motoring, te, 牵引",
        "force": "force, effort, f, 力",
        "power": "power, horsepower, continuous rating, hourly rating, 功率",
        "brake": "brake, braking, 制动",
        "electric": "electric, electrical, dynamic, electrodynamic, electro dynamic, ed, 电, 电气",
        "regeneration": "regeneration, regenerative, regenerated, regen, reg, recuperation, recovery, 再生, 回馈",
        "energy": "energy, conversion, 能量",
        "friction": "friction, pneumatic, air, mechanical, 空气, 摩擦, 机械",
        "auxiliary": "auxiliary, auxiliaries, aux, hotel, 辅助",
        "efficiency": "efficiency, eff, 效率",
        "drive": "drive, drivetrain, drive train, powertrain, chain",
        "motor": "motor, 电机, 电动机",
        "gear": "gear, gearbox, transmission, 齿轮, 传动",
        "inverter": "inverter, converter, 逆变器, 变流器",
        "transformer": "transformer, 变压器",
        "loss": "loss, losses, 损耗, 损失",
        "credit": "credit, 利用率",
        "resistance": "resistance, davis, 阻力",
        "count": "number, no, count, 数量, 台数, 数",
        "aerodynamic": "aerodynamic, aero",
        "running": "running, rolling, basic, equation, formula, 基本",
        "specific": "specific, 单位",
        "a": "a, r0, c0, constant, 常数项",
        "b": "b, r1, c1, linear, 一次项",
        "c": "c, r2, c2, quadratic, 二次项",
    },
    meanings={
        "name": "name",
        "mass_kg": "mass loaded? total? service? most? rated?",
        "empty_kg": "empty mass?",
        "payload_kg": "payload mass? most? | passenger mass mean? | passenger load | payload loaded | load loaded",
        "rotating_mass_factor": "rotating mass? inertia? factor? | mass factor | inertia factor",
        "gravity_mps2": "gravity acceleration? a?",
        "length_m": "length total?",
        "occupied_m": "occupied length?",
        "top_speed_mps": "speed most? limit? service? | most rated speed | rated speed",
        "base_speed_mps": "base speed",
        "acceleration_limit_mps2": "acceleration most? limit? starting? service? rate? traction?",
        "deceleration_limit_mps2": "deceleration most? limit? service? mean? brake? rate? | brake rate most? service?",
        "traction_efficiency": "efficiency traction? total? drive? load? mean?",
        "motor_efficiency": "motor efficiency traction?",
        "gear_efficiency": "gear efficiency",
        "inverter_efficiency": "inverter efficiency traction?",
        "transformer_efficiency": "transformer efficiency",
        "regeneration_efficiency": "regeneration efficiency brake? energy? | brake efficiency electric? energy?",
        "traction_loss": "loss traction? power? drive? total?",
        "brake_loss": "loss brake electric? regeneration? power? drive? | loss regeneration power?",
        "credit": "credit regeneration? brake? energy?",
        "auxiliary_w": "auxiliary power? load? total? mean? rated?",
        "a": f"a {_TERM} service?",
        "b": f"b {_TERM} service? friction?",
        "c": f"c {_TERM} service? friction? aerodynamic?",
        "resistance": "resistance running? force? total? service?",
        "traction": f"traction {_FORCE} limit? | starting force most?",
        "traction_w": f"power traction? {_ANY} limit? motor?",
        "motors": "count motor traction? | motor traction?",
        "brake_limit_n": "total brake force? most? limit? | brake limit force?",
        "electric_brake": f"electric brake? regeneration? {_FORCE} limit? | regeneration brake? {_FORCE}",
        "electric_brake_w": f"power brake electric? regeneration? {_ANY} | regeneration power {_ANY}",
        "force": "force",
        "friction_brake": f"brake friction? {_FORCE} | friction brake force? limit | friction {_FORCE}",
    },
    phrases={
        "cars": _count_of(
            _CARS, r"formation|consist|编组(数量?|辆数|形式|方式)?|(车辆|车厢|辆|节)数量?|anzahl (der )?wagen"
        ),
        "motor_cars": _count_of(rf"(motor(ed|i[sz]ed)?|power(ed)?) {_CARS}", "动车数量?"),
        "trailer_cars": _count_of(rf"trailers|trailer {_CARS}", "拖车数量?"),
        "locomotives": _count_of("locomotives|locos", "机车数量?"),
        "units": r"(number|no|num|nr|count) (of )?(coupled )?(units|sets|[ed]mus)( coupled)?|(units|sets) (coupled|in "
        r"multiple|per train)|coupled (units|sets)|单元数量?|重联数量?",
        "axles": _count_of("axles", "轴数"),
        "bogies": _count_of("bogies|trucks", "转向架数量?"),
        "passengers": _count_of("passengers", "乘客[人]?数|载客人数"),
    },
    qualifies=_narrows,
    harmless=rf"{NOT_IN_SERVICE}|gear( ratio)?|(power supply|supply)( system)?|(max|min)\w* (gradient|(curve )?radius)"
    rf"|(?!.*({_PHYSICS}))((.* )?(seats?|seating|standing|capacity|doors?|width|height|gauge|voltage|current|frequency"
    r"|cars|coaches|wagons|axles|bogies|passengers|manufacturer|year|price|cost|diameter|wheelbase|jerk|area|formation"
    r"|noise|trains|class|series|built|delivered|introduced|fleet|life|toilets?|wheelchairs?|bicycles?|pantographs?|standees"
    r"|floor|radius|temperature|reliability|availability|poles|tolerance|uncertainty|arrangement|configuration)( .*)?"
    r"|.*(座位|定员|载客|车门|宽|高度|车高|轨距|电压|电流|编组|轴距|轴数|轮径|制造|冲击|传动比|面积).*)",
    physics=rf"{_PHYSICS}|load|tracti|brak|davis|drag|adhesion|inertia|rotat|regen|torque|loss|length"
    r"|牵引|制动|黏着|粘着|系数|长",
    choices="name, mass, tare mass, payload, rotating mass factor, length, top speed, resistance A, resistance B, "
    "resistance C, traction force, traction power, electric brake force, electric brake power, friction brake force, "
    "total brake force, acceleration limit, deceleration, traction efficiency, regeneration efficiency, "
    "auxiliary power, credit, traction losses, brake losses, number of cars, number of motors (each value may be "
    "'per car' or 'per motor')",
)


class Parameter(NamedTuple):
    name: str
    quantity: str


PARAMETERS = {
    "mass_kg": Parameter("mass", "mass"),
    "empty_kg": Parameter("tare mass", "mass"),
    "payload_kg": Parameter("payload", "mass"),
    "rotating_kg": Parameter("rotating mass", "mass"),
    "rotating_mass_factor": Parameter("rotating mass factor", "share"),
    "gravity_mps2": Parameter("gravity", "acceleration"),
    "length_m": Parameter("length", "length"),
    "occupied_m": Parameter("occupied length", "length"),
    "top_speed_mps": Parameter("top speed", "speed"),
    "base_speed_mps": Parameter("base speed", "speed"),
    "acceleration_limit_mps2": Parameter("acceleration limit", "acceleration"),
    "deceleration_limit_mps2": Parameter("deceleration", "acceleration"),
    "traction_efficiency": Parameter("traction efficiency", "share"),
    **{part: Parameter(part.replace("_", " "), "share") for part in PARTS_OF_THE_DRIVE},
    "regeneration_efficiency": Parameter("regeneration efficiency", "share"),
    "traction_loss": Parameter("traction losses", "power"),
    "brake_loss": Parameter("brake losses", "power"),
    "force": Parameter("force", "force"),
    "credit": Parameter("credit", "share"),
    "auxiliary_w": Parameter("auxiliary power", "power"),
    **{term: Parameter(f"resistance {term.upper()}", "resistance") for term in TERMS},
    "resistance": Parameter("running resistance", "force"),
    "traction": Parameter("traction force", "force"),
    "traction_w": Parameter("traction power", "power"),
    "brake_limit_n": Parameter("total brake force", "force"),
    "electric_brake": Parameter("electric brake force", "force"),
    "electric_brake_w": Parameter("electric brake power", "power"),
    "friction_brake": Parameter("friction brake force", "force"),
}

COLUMN_HEADS = {
    "key": r"(train |vehicle )?(parameter|item|quantity|property|characteristic|attribute|variable|key|field)s?( name)?"
    r"|name|参数|参数名称?|名称|项目",
    "value": r"(parameter )?values?|值|数值|参数值|取值",
    "unit": r"units?( of measure(ment)?)?|uom|单位",
    "aside": r"notes?|remarks?|comments?|description|source|reference|symbol|no|id|number|备注|说明|来源|符号|序号|"
    r"|category|group|section|(sub)?system|component|topic|类别|分类",
    "per": r"per|basis|scope|level|applies to|for|of|bezug|适用对象|对象",
}
"""The headers of a table with a parameter in each row."""
