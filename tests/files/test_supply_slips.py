"""Supplies and prices as planners write them: nothing is dropped, and a slip is named."""

import re
import tomllib
from dataclasses import fields, replace

import pytest
import tomli_w
from hypothesis import given, strategies as st
from openpyxl import Workbook
from pytest import approx
from supplies import AC, METRO, model_of, plainly, random_moments

import evotrain
from evotrain import Economics, InfeasibleError, InputError, Inverter, Supply
from evotrain.files.cases.economics_files import read_economics
from evotrain.files.cases.supply_files import read_supply
from evotrain.fleet.supply.parts import Substation, TrackResistance

SUPPLY = '[supply]\nsystem = "750 V"\nsubstations = ["A1", "A7", "A14"]\n'
PRICES = "[economics]\nprice_per_kwh = 0.2\n"


@pytest.fixture
def written(tmp_path):
    def write(text, name="given.toml"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize("header", ["[[inverter]]", "[[inverters]]", "[inverter]", "[[Invertors]]"])
def test_a_stray_table_of_inverters_is_refused_with_a_spelling_that_works(written, header):
    unit = '\nat = "A7"\npower_kw = 1000\n'
    with pytest.raises(InputError, match=r"Write \[\[supply.inverters\]\]"):
        read_supply(written(SUPPLY + header + unit))
    assert read_supply(written(SUPPLY + "[[supply.inverters]]" + unit)).inverters == (Inverter(at="A7", power_kw=1000),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PRICES + "[inverter]\ncost = 5\nlife_years = 9", r"Write \[economics.inverter\]"),
        (PRICES + "[[tariff]]\nfrom_h = 0", r"Write \[\[economics.tariff\]\]"),
        ("co2_kg_per_kwh = 0.4\n" + PRICES, r"stands above the line \[economics\]; move it below"),
        (PRICES + "export_price_per_kwh = 140", "700 times .* a price per MWh, write 0.14"),
        (PRICES + "co2_kg_per_kwh = 400", "If that is in g"),
        ('[economics]\ntariff = [{from_h = "7:75", to_h = 7, price_per_kwh = 1}]', r"tariff\[1\].from_h: '7:75'"),
    ],
)
def test_prices_that_cannot_be_meant_are_refused(written, text, message):
    with pytest.raises(InputError, match=message):
        read_economics(written(text))


def test_a_whole_case_gives_its_supply_but_not_past_a_stray_table(tmp_path):
    path = evotrain.save_case(METRO, tmp_path)
    assert read_supply(path) == METRO.supply
    path.write_text(path.read_text("utf-8") + '[[inverters]]\nat = "A7"\npower_kw = 1000\n', "utf-8")
    with pytest.raises(InputError, match=r"\[\[supply.inverters\]\]"):
        read_supply(path)


WHOLE = tomllib.loads(
    SUPPLY.replace('"A7"', '{ at = "A7", rating_kw = 3000 }')
    + 'stores = [{ at = "A1", power_kw = 500, energy_kwh = 4 }]\nstretches = [{ start = "A1", end = "A2", '
    "ohm_per_km = 0.02 }]\n[economics]\ntariff = [{ from_h = 0, to_h = 24, price_per_kwh = 0.2 }]\n"
    "discount_percent = 3\nstore = { cost = 9, life_years = 9 }"
)
KNOWN = [field.name for part in (Supply, Economics, Substation, Inverter) for field in fields(part)]
PLACES = {
    read_supply: [(), ("supply",), ("supply", "substations", 1), ("supply", "stores", 0), ("supply", "stretches", 0)],
    read_economics: [(), ("economics",), ("economics", "tariff", 0), ("economics", "store")],
}


@pytest.mark.parametrize(("read", "place"), [(read, place) for read, places in PLACES.items() for place in places])
@given(
    name=st.one_of(
        st.sampled_from(["extra", "x", "notes", "Supply"]), st.sampled_from(KNOWN).map(lambda key: key + "_")
    ),
    value=st.sampled_from([3, "text", [], {}, {"at": "A1"}, [{"at": "A1", "power_kw": 5}]]),
)
def test_an_unknown_key_or_table_is_never_dropped(tmp_path_factory, read, place, name, value):
    path, content = tmp_path_factory.getbasetemp() / "stray.toml", tomllib.loads(tomli_w.dumps(WHOLE))
    table = content
    for step in place:
        table = table[step]
    table[name] = value
    path.write_text(tomli_w.dumps(content))
    with pytest.raises(InputError, match=name):
        read(path)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("source_ohm = 20", "source_ohm is 20.* in mΩ, write 0.02"),
        ("ohm_per_km = 25", "ohm_per_km is 25.* in mΩ/km, write 0.025"),
        ("no_load_v = 0.85", "no_load_v is 0.85.* in kV, write 850"),
        ("efficiency = 95", "in %, write 0.95"),
        ("stretches = [{ start = 1.2, end = 3.5, ohm_per_km = 0.02 }]", r"look like kilometres.*metres \(1200, 3500\)"),
        ('kind = "dc"\nreuse = "ac"', "They name the same thing"),
    ],
)
def test_a_wrong_unit_is_named_before_the_network_is_blamed(written, line, message):
    with pytest.raises(InputError, match=message):
        model_of(read_supply(written(SUPPLY + line)))


def test_posts_in_km_are_refused_on_a_line_from_post_0():
    line = evotrain.Line(name="short", stations=(("Ash", 0), ("Edge", 4800)))
    network = type(METRO.network)((line,))
    for posts in ((0.3, 2.4, 4.5), ("Ash", 2.4, "Edge"), (0, 5.1)):
        with pytest.raises(InputError, match="Give them in metres"):
            Supply(system="1500 V", substations=posts).model_on(network)
    assert "2.4 m apart" in Supply(system="1500 V", substations=(0, 2.4, 4800)).model_on(network).warnings[0]
    assert "look like kilometres" in Supply(boundaries_m=(2.4,)).model_on(network).warnings[0]
    assert Supply(system="1500 V", substations=(3, 2400)).model_on(network).warnings == ()


def test_a_rare_value_is_a_warning_that_comes_before_a_shortage():
    model = model_of(source_ohm=2.5, inverters=(Inverter(at="A4", power_kw=1.5),))
    assert [text.split(". ")[-1] for text in model.caveats] == [
        "If that is in mΩ, write 0.0025.",
        "If that is in MW, write 1500.",
    ]
    with pytest.raises(InfeasibleError, match=r"^Check the input first: source_ohm is 2.5 Ω"):
        model.require_served(random_moments("mixed", 3))


def test_clean_supplies_and_prices_get_no_warning():
    systems = (Supply(system=name) for name in ("600 V", "1000 V", "3 kV", "15 kV", "25 kV"))
    written_out = [replace(supply, **supply.filled_in) for supply in systems]
    assert [model_of(supply).warnings for supply in (METRO.supply, AC, *written_out)] == [()] * 7
    assert evotrain.load_case("metro-invest").economics.warnings == ()


@pytest.mark.parametrize("changes", [{"ohm_per_km": 1e-12}, {"ohm_per_km": 1e-9}, {"source_ohm": 1e-6}])
def test_next_to_no_resistance_is_counted_by_both_methods(changes):
    model, loads = model_of(**changes), random_moments("mixed", 40)
    assert plainly(model, loads).supplied_w.sum() / 1e6 == approx(model.count(loads).supplied_mj, rel=5e-5)
    assert next(iter(changes)) in model.warnings[0]


def test_clock_times_are_read_and_decimal_minutes_are_doubted(written):
    def tariff(start, end):
        periods = f"{{from_h={start},to_h={end},price_per_kwh=0.2}},{{from_h={end},to_h={start},price_per_kwh=0.1}}"
        return read_economics(written(f"[economics]\nstarts_at_h = {start}\ntariff = [{periods}]"))

    assert tariff('"07:30"', "22:00:00") == tariff(7.5, 22) and tariff('"7:20"', 22).warnings == ()
    assert 'is 7.3 hours, which is 07:18. If 07:30 is meant, write "07:30".' in tariff("7.30", 22).warnings[0]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"price_per_kwh": 0.2, "export_price_per_kwh": 8}, "in cents, write 0.08|per MWh"),
        ({"price_per_kwh": 180, "currency": "EUR"}, "a price per MWh, write 0.18"),
        ({"price_per_kwh": 0.2, "demand_charge_per_kw_year": 60_000}, "a price per MW, write 60"),
        ({"discount_percent": 0.04}, "If 4% is meant"),
        (
            {
                "tariff": [
                    {"from_h": 0, "to_h": 6, "price_per_kwh": 0.1},
                    {"from_h": 6, "to_h": 24, "price_per_kwh": 200},
                ]
            },
            "write 0.2",
        ),
    ],
)
def test_doubtful_prices_are_warned_of(values, message):
    (warning,) = Economics(**values).warnings
    assert re.search(message, warning)


AS_BUILT = (
    Substation(at="A1", name="North", no_load_v=860, source_ohm=0.015, rating_kw=4000),
    Substation(at=12_500, name="Mill Lane", rating_kw=2500),
    "A14",
)
TABLE = "Name;Station;Post (km);No load (V);Source (mΩ);Rating (MW);In service;Note\n"
ROWS = "North;A1;;860;15;4;yes;new\nMill Lane;;12,5;;;2,5;no;\nA14;;;;;;;\n"


def test_a_table_of_substations_is_read_from_text_and_from_a_workbook(written, tmp_path):
    written(TABLE + ROWS, "table.csv")
    book = Workbook()
    for row in (["Substations"], ["substation", "post_m", "rating_kw"], ["Mill Lane", 12_500, 2500]):
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    supply = read_supply(written('[supply]\nsystem = "750 V"\nsubstations = "table.csv"'))
    assert (supply.substations, model_of(supply).out_of_service) == (AS_BUILT, ["Mill Lane"])
    assert read_supply(written('[supply]\nsystem = "750 V"\nsubstations = "table.xlsx"')).substations == AS_BUILT[1:2]
    book.create_sheet("spare").append(["A1"])
    book.save(tmp_path / "table.xlsx")
    with pytest.raises(InputError, match="'spare', and only one can be used"):
        read_supply(tmp_path / "given.toml")


def test_a_case_names_the_table_and_is_stored_without_it(written, tmp_path):
    written(TABLE + ROWS, "table.csv")
    text = 'format = 1\nkind = "cycle"\nline = "metro"\ntrain = "metro"\ntrip_time_s = 2086\nperiod_s = 300\n[supply]\n'
    text += 'system = "750 V"\nsubstations = "table.csv"\nstretches = [{ start = "A1", end = 9000, ohm_per_km = 0.02 }]'
    case = evotrain.load_case(written(text))
    assert case.supply.stretches == (TrackResistance(start="A1", end=9000, ohm_per_km=0.02),)
    assert evotrain.load_case(evotrain.save_case(case, tmp_path / "alone")).supply == case.supply
    assert (case.supply.kind, case.supply.substations) == ("dc", AS_BUILT)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("station,voltage\nA1,850", "row 1: Unknown column 'voltage'"),
        ("station,rating_kw,rating_mw\nA1,1000,1", "two columns give rating_kw"),
        ("station,post_m\nA1,22903", "row 2: has both a station and a post"),
        ("station,rating_kw\n,1000", "row 2: says nothing of where"),
        ("station,rating_kw\nA1,1000,7", "row 2: '7' has no header"),
        ("station,rating_kw\nA1,big", "row 2, column 'rating_kw': 'big' is not a number"),
        ("station,in_service\nA1,planned", "write yes or no"),
        ("station,rating_kw", "has no substations"),
    ],
)
def test_a_wrong_table_of_substations_is_refused_by_place(written, table, message):
    written(table, "table.csv")
    with pytest.raises(InputError, match=message):
        read_supply(written('[supply]\nsystem = "750 V"\nsubstations = "table.csv"'))
