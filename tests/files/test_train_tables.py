"""Values for each car or motor, stacked tables, several trains, loads and losses."""

import pytest
from pytest import approx
from table_texts import saved, train_text

import evotrain
from evotrain import TableOptions

CARS, MOTORS = "Number of cars,4,", "Number of motors,8,"
DRIVE = ("Traction force", "Traction power")


def read(tmp_path, content, as_workbook=False, **options):
    train = evotrain.read_train(saved(tmp_path, content, as_workbook), given := TableOptions(**options))
    assert given.without_effect() == ()
    return train


def sizes(train):
    return train.mass_kg, train.traction.at(1), train.traction.at(20), train.top_speed_mps * 3.6, train.resistance_n[0]


def with_mass(*rows, **keywords):
    return train_text(*rows, without="Mass", **keywords)


OF_PARTS = {
    "a remark": with_mass(CARS, "Mass,50,t,per car"),
    "a label": with_mass(CARS, "Mass per car,50,t"),
    "brackets": with_mass(CARS, "Weight (each coach),50,t"),
    "a noun": with_mass("Cars,4 cars,", "Car mass,50,t"),
    "a unit": with_mass(CARS, "Mass,50,t/car"),
    "a unit in the label": with_mass(CARS, "Mass (t/car),50,"),
    "a cell": with_mass(CARS, "Mass,50 t per car,"),
    "a product": with_mass("Mass,4 x 50,t"),
    "a column": with_mass(CARS, "Mass,50,t,car", "Length,80,m,train", head="Parameter,Value,Unit,Basis"),
    "no header": with_mass(CARS, "Mass,50,t,per vehicle", head=""),
    "a heading": with_mass(CARS, "Per car", "Mass,50,t", "Per train", "Length,80,m"),
    "German": with_mass("Anzahl Wagen,4,", "Mass,50,t,je Wagen", head="Parameter,Value,Unit,Bemerkung"),
    "French": with_mass(CARS, "Mass,50,t,par voiture"),
    "Chinese": with_mass("编组,4节,", "质量,50,t,每节车", head="参数,数值,单位,备注"),
    "Chinese label": with_mass("编组,2M2T,", "单车质量,50,t"),
    "two kinds of car": with_mass("Motor cars,3,", "Trailer cars,1,", "Motor car mass,55,t", "Trailer mass,35,t"),
    "a locomotive": with_mass("Number of coaches,3,", "Locomotive mass,80,t", "Coach mass,40,t"),
    "both, which agree": train_text(CARS, "Mass per car,50,t"),
    "a remark that explains": with_mass(CARS, "Mass,200,t,4 cars at 50 t per car"),
    "passengers": with_mass("Tare mass,160,t", "Passengers,500,", "Passenger mass,80,kg"),
    "motors": train_text(MOTORS, "Traction force,30,kN,per motor", "Motor power,200,kW,each", without=DRIVE),
    "motors in each motor car": train_text(
        "Motor cars,2,", "Motors per motor car,4,", "Traction power,200,kW/motor", without="Traction power"
    ),
    "a curve for each motor": train_text(
        MOTORS, "", "Speed (km/h),Tractive effort per motor (kN)", "0,30", "24,30", "72,10", "80,9", without=DRIVE
    ),
    "a footnote": "Number of units,2\nMass,100,t\nTop speed,80,km/h\nResistance A,1.75,kN\nTraction force,120,kN\n"
    "Traction power,800,kW\nBrake force,90,kN\nAll values per unit",
    "a sheet of notes": {
        "data": "Number of units,2\nMass,100,t\nTop speed,80,km/h\nA,1.75,kN\nTraction,120,kN\n"
        "Power,800,kW\nBrake,90,kN",
        "notes": "All values are for one unit",
    },
    "across": "Cars,Mass per car (t),Top speed (km/h),Davis A (N/t),Traction force (kN),Power (kW),Brake force (kN),"
    "Remark\n4,50,80,17.5,240,1600,190,as built",
}


@pytest.mark.parametrize("name", OF_PARTS)
def test_values_of_parts_add_up_to_the_train(tmp_path, name):
    assert sizes(read(tmp_path, OF_PARTS[name])) == approx((200e3, 240e3, 80e3, 80, 3500))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_mass("Mass,50,t,per car"), "without the number of cars"),
        (with_mass(CARS, "Mass,50,t,each"), "not clear how many parts"),
        (with_mass(CARS, "Mass,50,t,total weight of one car"), "may change what 'Mass' means"),
        (train_text("Traction force,30,kN,per driven axle", without="Traction force"), "may change"),
        (with_mass(CARS, "Mass,50,t,x4"), "the remark 'x4' may change"),
        (with_mass(CARS, "Mass,50,t,per module"), "the remark 'per module' may change"),
        (with_mass(CARS, "Mass,50,t,weighed at 50 t per car"), "may change what 'Mass' means"),
        (with_mass(CARS, "Mass,50,t,per car and with a driver"), "may change what 'Mass' means"),
        (with_mass(CARS, "Mass,50,t,short tons"), "the remark 'short tons' may change"),
        (with_mass(CARS, "Motor cars,2,", "Mass,50,t,motor car only"), "some vehicles only"),
        (with_mass(CARS, "Mass,50,t", "Masses are given per car"), "not the whole train's"),
        (with_mass("Mass,50,t,vaunua kohti", head="Parameter,Value,Unit,Peruste"), '--drop "Peruste"'),
        (with_mass("Mass,50,t,4", head="Parameter,Value,Unit,Multiplier"), '--drop "Multiplier"'),
        (train_text(CARS, "Mass per car,30,t"), "gives a value that 'Mass' gave"),
        (train_text(CARS, "Trailers,2,", "Traction power,400,kW,per car", without="Traction power"), "per motor car"),
        (train_text("Number of units,2,"), "several units"),
        (train_text("Vaunuja,4,"), "'Vaunuja' is not understood"),
        (train_text("Service deceleration,1.3,m/s^2,emergency"), "the remark 'emergency' may change"),
        (with_mass("Tare mass,160,t", "Passenger mass,80,kg"), "without the number of passengers"),
    ],
)
def test_a_value_that_may_not_be_the_trains_is_asked_about(tmp_path, text, message):
    with pytest.raises(evotrain.InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("answer", "mass_t"), [({"drop": "per module"}, 50), ({"read_as": {"Mass": "mass per car"}}, 200)]
)
def test_the_question_is_answered_either_way(tmp_path, answer, mass_t):
    assert read(tmp_path, with_mass(CARS, "Mass,50,t,per module"), **answer).mass_kg == 1e3 * mass_t


@pytest.mark.parametrize("remark", ["as per EN 15663", "total", "whole train", "AW2, see sheet 1", "4 x 50 t", "t"])
def test_a_harmless_remark_changes_nothing(tmp_path, remark):
    assert read(tmp_path, with_mass(CARS, f'Mass,200,t,"{remark}"', "Built,1998,", "Class,377,")).mass_kg == 200e3


@pytest.mark.parametrize("rows", [("Resistance B,0.05,N/kN,v in m/s",), ("Resistance B,0.0981,kN", "Speed v in m/s")])
def test_a_remark_gives_the_speed_of_a_resistance(tmp_path, rows):
    assert read(tmp_path, train_text(*rows)).resistance_n[1] == approx(98.1)


def test_the_name_of_a_file_does_not_qualify_its_values(tmp_path):
    path = saved(tmp_path, OF_PARTS["a remark"]).rename(tmp_path / "per-car.csv")
    assert sizes(evotrain.read_train(path))[:2] == (200e3, 240e3)


STACKS = (
    "Name,Mass (t),Length (m)\nHeron,200,120",
    "Top speed (km/h),Traction force (kN),Traction power (kW),Electric brake force (kN)\n80,230,1500,190",
    "Resistance A (kN),3.5\nResistance B (kN/(km/h)),0.03\nResistance C (kN/(km/h)^2),0.0009",
)


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (2, 1, 0), (1, 2, 0)])
@pytest.mark.parametrize("between", ["\n", "\n\n", "\n\nMore data\n"])
def test_stacked_tables_are_one_train(tmp_path, order, between):
    train = read(tmp_path, between.join(STACKS[index] for index in order))
    assert sizes(train) == approx((200e3, 230e3, 75e3, 80, 3500))
    assert (train.name, train.length_m, train.brake_n(5), *train.resistance_n[1:]) == approx(
        ("Heron", 120, 190e3, 108, 11.664)
    )


LIGHT, HEAVY = train_text(), with_mass("Mass,260,t")


@pytest.mark.parametrize(
    "content",
    [
        {"Light": LIGHT, "Heavy": HEAVY, "Light extras": "Length,50,m"},
        f"Light\n{LIGHT}\n\nHeavy\n{HEAVY}",
        LIGHT.replace("Mass", "Name,Light\nMass") + "\n\n" + HEAVY.replace("Top", "Name,Heavy\nTop"),
        with_mass("Mass,200,t,Light", "Mass,260,t,Heavy", head="Parameter,Value,Unit,Variant"),
    ],
)
def test_one_of_several_trains_is_selected(tmp_path, content):
    with pytest.raises(evotrain.InputError, match=r"2 trains: 'Light', 'Heavy'.*--select"):
        read(tmp_path, content, as_workbook=True)
    train = read(tmp_path, content, as_workbook=True, select="heavy")
    assert (train.mass_kg, train.length_m) == (260e3, 0)


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        (("Tare mass,112,t", "Payload peak,63,t", "Payload off-peak,20,t"), ("peak", "off-peak")),
        (("Tare mass,112,t", "Crush payload (t),63,", "Payload (seated),20,t"), ("Crush", "seated")),
        (("Mass AW0,112,t", "Mass AW3,175,t", "Mass AW1,132,t"), ("AW3", "AW1")),
        (("自重,112,t", "高峰载荷,63,t", "平峰载荷,20,t"), ("高峰", "平峰")),
        (("Tare mass,112,t", "Payload peak,21,t,per car", "Payload night,20,t"), ("peak", "night")),
    ],
)
def test_several_loads_keep_their_names(tmp_path, rows, names):
    text = with_mass("Number of cars,3,", *rows, "Resistance B,0.01,N/kN", "Service deceleration,1.2,m/s^2")
    train = read(tmp_path, text)
    assert (train.cars, train.mass_kg, train.load_kg) == (3, 112e3, 63e3)
    assert train.loads_kg == dict(zip(names, (63e3, 20e3), strict=True))
    assert train.running_resistance_n(10) == approx(3500 + 0.01 * 36 * 175 * 9.81)
    assert train.friction_brake.at(5) == approx(1.2 * 175e3)
    assert read(tmp_path, text, select=names[1]).load_kg == 20e3


@pytest.mark.parametrize(
    "table",
    [
        "Speed (km/h),Traction force (kN),Traction efficiency (%)\n0,190,40\n36,190,87\n80,85,88",
        "速度(km/h),牵引效率\n0,0.4\n36,0.87\n80,0.88",
        "Speed (km/h),0,36,80\nEfficiency (%),40,87,88",
        "Gear efficiency,0.96,\n\nSpeed (m/s),Motor efficiency\n0,\n10,0.90625\n22.22222222,0.91666667",
    ],
)
def test_an_efficiency_for_each_speed(tmp_path, table):
    train = read(tmp_path, train_text("Regeneration efficiency,85,%", "", table))
    assert [1e5 * v / train.drawn_w(v, 1e5) for v in (10, 80 / 3.6)] == approx([0.87, 0.88])
    assert train.regenerated_w(10, 1e5) == approx(0.85e6)


GRID = "\n0,0,40,176\n36,0,107,316\n80,0,173,456"
POINTS = [
    (v, f, kw) for v, *row in (r.split(",") for r in GRID.split()) for f, kw in zip((0, 100, 240), row, strict=True)
]


@pytest.mark.parametrize(
    "table",
    [
        f"Traction losses (kW)\nSpeed (km/h) \\ Force (kN),0,100,240{GRID}",
        f"Loss map (kW)\nSpeed (km/h),0 kN,100 kN,240 kN{GRID}",
        f"Speed (km/h),Loss at 0 kN (kW),Loss at 100 kN (kW),Loss at 240 kN (kW){GRID}",
        "牵引损耗(kW)\n牵引力(kN)/速度(km/h),0,36,80\n0,0,0,0\n100,40,107,173\n240,176,316,456",
        "Speed (km/h),Force (kN),Power loss (kW)\n" + "\n".join(f"{v},{f},{kw}" for v, f, kw in POINTS),
        "Number of motors,4,\n\nSpeed (km/h),Force per motor (kN),Loss per motor (kW)\n"
        + "\n".join(f"{v},{f / 4},{int(kw) / 4}" for v, f, kw in POINTS),
    ],
)
def test_a_map_of_losses(tmp_path, table):
    train = read(tmp_path, train_text("", table))
    assert [train.drawn_w(10, n) - 10 * n for n in (1e5, 2.4e5)] == approx([107e3, 316e3])
    assert (train.brake_losses, train.traction.at(1)) == (None, 240e3)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Regeneration efficiency map": "km/h \\ kN,50,190\n10,0.6,0.5\n36,0.9,0.8"},
        {"Braking": "Speed (km/h),Force (kN),Efficiency (%)\n10,50,60\n10,190,50\n36,50,90\n36,190,80"},
        {"Efficiency": "km/h \\ kN,-190,-50,50,240\n10,0.5,0.6,0.7,0.7\n36,0.8,0.9,0.7,0.7"},
    ],
)
def test_a_map_of_the_brakes_efficiencies(tmp_path, sheets):
    train = read(tmp_path, {"Train": train_text(), **sheets}, as_workbook=True)
    assert [train.regenerated_w(10, n) / (10 * n) for n in (5e4, 1.9e5)] == approx([0.9, 0.8])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (f"Traction losses (kW)\nkm/h \\ kN,0,100,240{GRID.replace('107', '')}", "hole at 36 km/h and 100 kN"),
        (f"km/h \\ kN,0,100,240{GRID}", "what does this map"),
        ("Speed (km/h),Efficiency (%)\n0,40\n36,104", "efficiency at 36 km/h is 1.04"),
        ("Speed (km/h),Loss (kW)\n0,40\n36,104", "needs a force beside each speed"),
        ("Speed (km/h),Force (kN)\n0,40\n36,104", "'Force .kN.' is not understood"),
        ("Speed (km/h),Traction power (kW)\n0,0\n36,1500", "cannot be given over speed"),
        ("Load,Speed (km/h),Brake force (kN)\nAW0,0,90\nAW0,80,90\nAW3,0,99\nAW3,80,99", "2 curves: 'AW0', 'AW3'"),
    ],
)
def test_a_table_over_speed_that_leaves_something_open(tmp_path, table, message):
    with pytest.raises(evotrain.InputError, match=message):
        read(tmp_path, train_text("", table))
