"""Text that groups or qualifies a line's rows is honoured, or asked about."""

import pytest
from openpyxl import load_workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font
from table_texts import GRADIENTS, LIMITS, LINE, STATIONS, limits_kmh, saved, with_column

import evotrain
from evotrain import TableOptions

BLOCKS = "Length (m),Grade (%),Speed limit (km/h)"
AMBER, TEAL = f"{BLOCKS}\n800,1,60\n1200,0,70", f"{BLOCKS}\n500,-2,40\n900,0,50"
BOTH = f"{AMBER}\n500,-2,40\n900,0,50"
SPANS = "From (m),To (m),Gradient (%),Limit (km/h)"


def read(tmp_path, content, as_workbook=False, **options):
    line = evotrain.read_line(saved(tmp_path, content, as_workbook), given := TableOptions(**options))
    assert given.without_effect() == ()
    return line


TWO_LINES = {
    "a column": with_column(BOTH, "Line,Block", "Amber,1", "Amber,2", "Teal,1", "Teal,2"),
    "merged cells": with_column(BOTH, "Route name", "Amber", "", "Teal", ""),
    "Chinese": with_column(BOTH, "线路名称", "Amber", "Amber", "Teal", "Teal"),
    "French": with_column(BOTH, "Ligne", "Amber", "Amber", "Teal", "Teal"),
    "a plain name": with_column(BOTH, "Name", "Amber", "Amber", "Teal", "Teal"),
    "a sheet each": {"Amber": AMBER, "Teal Line": TEAL},
    "a title each": f"Amber line\n{AMBER}\n\nTeal line\n{TEAL}",
    "subheadings": f"{BLOCKS}\nAmber\n800,1,60\n1200,0,70\nTeal\n500,-2,40\n900,0,50",
    "a column in each table": {
        "stations": "Line,Station,Post (m)\nAmber,A,0\nAmber,B,2000\nTeal,C,0\nTeal,D,1400",
        "track": f"Line,{SPANS}\nAmber,0,2000,1,60\nTeal,0,500,-2,40\nTeal,500,1400,0,50",
    },
    "several sheets each": {
        "Amber stations": "Station,Post (m)\nA,0\nB,2000",
        "Amber profile": f"{SPANS}\n0,2000,1,60",
        "Stations (Teal)": "Station,Post (m)\nC,0\nD,1400",
        "Profile (Teal)": f"{SPANS}\n0,500,-2,40\n500,1400,0,50",
    },
}


@pytest.mark.parametrize("name", TWO_LINES)
def test_two_lines_are_listed_and_one_is_selected(tmp_path, name):
    with pytest.raises(evotrain.InputError, match=r"2 lines: 'Amber' \(2,000 m\), 'Teal' \(1,400 m\).*--select"):
        read(tmp_path, TWO_LINES[name], as_workbook=True)
    line = read(tmp_path, TWO_LINES[name], as_workbook=True, select="teal")
    assert (line.length_m, line.gradients[0].permille, line.limits[-1].speed_mps * 3.6) == (1400, -20, 50)


def test_groups_under_an_unknown_header_are_asked_about(tmp_path):
    text = with_column(BOTH, "Linja", "Amber", "", "Teal", "")
    with pytest.raises(evotrain.InputError, match=r"'Linja' sets rows apart as 'Amber', 'Teal'.*--select.*--drop"):
        read(tmp_path, text)
    assert [read(tmp_path, text, **answer).length_m for answer in ({"select": "Amber"}, {"drop": "Linja"})] == [
        2000,
        3400,
    ]


@pytest.mark.parametrize(
    "content",
    [
        {"gradients": with_column(GRADIENTS, "Line", "North", "South")},
        {"stations": with_column(STATIONS, "Line", "Red", "Red/Blue", "Red")},
        {"stations": with_column(STATIONS, "Line no", 1, 2, 3)},
        {"stations": with_column(STATIONS, "Type", "Underground", "Elevated", "Underground")},
        {"stations": with_column(STATIONS, "Category", "A", "B", "A")},
        {"stations": with_column(STATIONS, "Remarks", "Near the depot", "Junction", "")},
        {"stations": with_column(STATIONS, "Zone,Nimi,Opened", "1,Saarni,1990", "1,Lahti,1990", "2,Poukama,2004")},
        {"gradients": with_column(GRADIENTS, "Section,Surveyed by,是否长链", "A,Lee,0", "A,Lee,0")},
        {"gradients": with_column(GRADIENTS, "Length (km),Track", "2.0,single", "2.0,double")},
        {
            "gradients": "From (m),To (m),Gradient (‰)\n0,2000,5",
            "more gradients": "From (m),To (m),Gradient (‰)\n2000,4000,-5",
        },
        {"Revisions": "Version,Date\n1,2020-01-05\n2,2021-03-01", "Read me": "Made for the study of 2021"},
        {"stations": with_column(STATIONS, "Remarks", "Future interchange with line 2", "Has substation", "")},
        {
            "stations": with_column(
                STATIONS, "Status,Toilets,Substation", "Proposed,Y,no", "Proposed,N,no", "Proposed,Y,yes"
            )
        },
        {"stations": with_column(STATIONS, "Type", "Terminal", "Interchange", "Terminal")},
        {"limits": with_column(LIMITS, "Comment", "Towards the buffer stop")},
        {"limits": f"Project,Line 3\nRevision,2\n\n{LIMITS}"},
        {"train": "Mass,200,t\nTop speed,80,km/h"},
    ],
)
def test_what_is_harmless_still_reads(tmp_path, content):
    line = read(tmp_path, LINE | content)
    assert (len(line.stations), line.length_m, len(line.gradients), line.restrictions) == (3, 4000, 2, ())


PLACES = "Name,Post (m)\nAsh,0\nP1,300\nBay,2000\nP2,2600\nCove,4000"


@pytest.mark.parametrize(
    ("header", "stop", "first", "second"),
    [
        ("Type", "Station", "Substation", "Crossover"),
        ("Facility", "Halt", "Traction substation", "Vent shaft"),
        ("Kind", "Terminus", "Feeder station", "Depot"),
        ("类型", "车站", "牵引变电站", "渡线"),
        ("Art", "Bahnhof", "Unterwerk", "Weiche"),
        ("Genre", "Gare", "Sous-station", "Aiguillage"),
        ("Stops here", "yes", "no", ""),
    ],
)
def test_only_stations_are_stops(tmp_path, header, stop, first, second):
    line = read(tmp_path, LINE | {"stations": with_column(PLACES, header, stop, first, stop, second, stop)})
    assert [station.name for station in line.stations] == ["Ash", "Bay", "Cove"]


@pytest.mark.parametrize(
    ("stations", "message", "answer"),
    [
        (
            with_column(PLACES, "Type", "Station", "RMU", "Station", "Signal", "Station"),
            "do trains stop at 'RMU'",
            {"read_as": {"RMU": "no stop"}},
        ),
        (
            with_column(PLACES, "Laji", "Asema", "Vaihde", "Asema", "Vaihde", "Asema"),
            "'Laji' sets rows apart",
            {"select": "Asema"},
        ),
        (
            with_column(PLACES, "Platforms", 2, 0, 2, 0, 1),
            "stop at 'P1'",
            {"read_as": {"P1": "no stop", "P2": "no stop"}},
        ),
        (with_column(PLACES, "Code", "S", "X", "S", "X", "S"), "'Code' sets rows apart", {"select": "S"}),
        (STATIONS.replace("Bay", "Substation 1,300\nBay"), "stop at 'Substation 1'", {"drop": "Substation 1"}),
        (
            with_column(PLACES, "Remark", "", "Substation", "", "Substation", ""),
            "stop at 'Substation'",
            {"read_as": {"Substation": "no stop"}},
        ),
        (
            with_column(PLACES, "Status", "open", "closed", "open", "closed", "open"),
            "'closed' may mean",
            {"drop": "closed"},
        ),
        (
            with_column(STATIONS, "Type", "Underground", "Viaduct", "Underground"),
            "stop at 'Viaduct'",
            {"read_as": {"Viaduct": "station"}},
        ),
    ],
)
def test_a_place_that_may_be_no_stop_is_asked_about(tmp_path, stations, message, answer):
    with pytest.raises(evotrain.InputError, match=message):
        read(tmp_path, LINE | {"stations": stations})
    assert list(dict(read(tmp_path, LINE | {"stations": stations}, **answer).stations)) == ["Ash", "Bay", "Cove"]


def test_stations_that_stand_among_other_features(tmp_path):
    text = with_column(BOTH, "Infrastructure", "STATION; ASH", "SWITCH (1-2)", "STATION: BAY; UNDERGROUND", "")
    assert read(tmp_path, text).stations == (("ASH", 0), ("BAY", 2000))


RESTRICTIONS = "From (m),To (m),Speed limit (km/h)\n1000,1500,30\n2500,3000,50"


@pytest.mark.parametrize(
    ("header", "cells", "answer"),
    [
        ("Applies to", ("Freight", "All trains"), {"drop": "Freight"}),
        ("Type", ("freight", "passenger"), {"select": "passenger"}),
        ("Side", ("Left", "Right"), {"select": "right"}),
        ("Track", (1, 2), {"select": "2"}),
        ("Status", ("Cancelled", "Active"), {"drop": "Cancelled"}),
        ("Remark", ("freight trains only", "bridge works"), {"drop": "freight trains only"}),
        ("Bemerkung", ("nur Güterzüge", ""), {"drop": "nur Güterzüge"}),
        ("Hours", ("22:00-05:00", ""), {"drop": "22:00-05:00"}),
        ("Koskee", ("tavara", "matkustaja"), {"select": "matkustaja"}),
    ],
)
def test_a_restriction_that_holds_only_sometimes_is_asked_about(tmp_path, header, cells, answer):
    content = LINE | {"restrictions": with_column(RESTRICTIONS, header, *cells)}
    with pytest.raises(evotrain.InputError, match=f'--drop "{header}"'):
        read(tmp_path, content)
    assert limits_kmh(read(tmp_path, content, **answer), "Ash", "Cove", [1200, 2700]) == [80, 50]
    assert limits_kmh(read(tmp_path, content, drop=header), "Ash", "Cove", [1200, 2700]) == [30, 50]


def test_limits_for_kinds_of_train_are_selected(tmp_path):
    content = LINE | {"limits": "From (m),To (m),Passenger speed (km/h),Freight speed (km/h)\n0,4000,70,50"}
    with pytest.raises(evotrain.InputError, match=r"2 limits: 'Passenger', 'Freight'.*--select"):
        read(tmp_path, content)
    assert limits_kmh(read(tmp_path, content, select="freight"), "Ash", "Cove", [100]) == [50]


@pytest.mark.parametrize(
    ("content", "true_m"),
    [
        ({"断链": "断链前里程,断链后里程,断链长度\nK1+000,K1+400,400"}, -400),
        ({"Sheet4": "Back chainage (km),Ahead chainage (km)\n1.0,1.4"}, -400),
        ({"Station equations": "From (m),To (m),Remark\n1000,1400,realigned"}, -400),
        ({"breaks": "里程,断链长度(m),类型\nK1+000,400,短链"}, -400),
        ({"jumps": "Post before jump (m),Post after jump (m)\n1400,1000"}, 400),
        ({"jumps": "Post before jump (m),Post after jump (m)\n500,800\n1000,1100"}, -400),
        ({"stations": f"{STATIONS}\n\nChain breaks\nChainage before (m),Chainage after (m)\n1000,1400"}, -400),
        (
            {
                "jumps": "Post before jump (m),Post after jump (m)\n1000,1400",
                "gradients": "From (m),To (m),Length (m),Gradient (‰)\n0,1000,1000,5\n"
                "1400,2000,600,5\n2000,4000,2000,-5",
            },
            -400,
        ),
    ],
)
def test_jumps_in_the_posts_change_the_distances(tmp_path, content, true_m):
    line = read(tmp_path, LINE | content)
    assert [station.post_m for station in line.stations] == [0, 2000 + true_m, 4000 + true_m]
    assert line.gradients == ((0, 2000 + true_m, 5), (2000 + true_m, 4000 + true_m, -5))
    assert f"Cove is at {4000 + true_m:,} m" in " ".join(line.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"jumps": "Post before jump (m),Post after jump (m)\n1900,2100"}, "2000 m does not exist"),
        ({"jumps": "Post before jump (m),Post after jump (m)\n2100,1900"}, "2000 m occurs twice"),
        ({"断链": "断链前里程,断链后里程,断链长度\nK1+000,K1+400,40"}, "jump by 400 m, but the length is 40 m"),
        ({"断链": "里程,断链长度(m)\nK1+000,400"}, "'gap' or 'overlap'"),
        ({"gradients": with_column(GRADIENTS, "是否长链", 1, 0)}, "tells of a jump"),
        ({"gradients": with_column(GRADIENTS, "Remark", "K1+000=K1+400", "")}, "tells of a jump"),
        ({"gradients": with_column(GRADIENTS, "Length (m)", 1600, 2000)}, "2000 m apart, but its length is 1600 m"),
        ({"notes": "Chain break: K1+000 = K1+400"}, '--drop "notes"'),
        ({"gradients": f"{GRADIENTS}\n\nNote: K1+000 = K1+400"}, "jump"),
        ({"Hypyt": "Ennen,Jälkeen\n1000,1400"}, "'Hypyt' is not understood.*--drop \"Hypyt\""),
        ({"limits": f"Ennen,Jälkeen\n1000,1400\n\n{LIMITS}"}, "'Ennen' is not understood"),
        ({"limits": f"{LIMITS}\n\nHypyt\nEnnen,Jälkeen\n1000,1400"}, "row 5: 'Hypyt' is not understood"),
        ({"coasting": "From (m),To (m),Remark\n100,900,quiet zone"}, '--drop "coasting"'),
        ({"feeders": "Name,Post (m)\nF1,4500\nF2,5000"}, "beside the table of stations"),
        ({"bridges": "Name,From (m),To (m),Crossing speed (km/h)\nB1,100,300,40"}, "'Crossing speed .km/h.' is not"),
        ({"gradients": with_column(GRADIENTS, "Halbmesser", 600, 0)}, "'Halbmesser' is not understood"),
        ({"limits": with_column(LIMITS, "Note", "mph")}, "'mph' may be the unit"),
    ],
)
def test_what_may_change_the_line_is_not_dropped(tmp_path, content, message):
    with pytest.raises(evotrain.InputError, match=message):
        read(tmp_path, LINE | content)


def test_comments_and_struck_out_rows_of_a_workbook_get_a_word(tmp_path):
    book = load_workbook(path := saved(tmp_path, LINE | {"restrictions": RESTRICTIONS}, as_workbook=True))
    book["restrictions"]["C2"].comment = Comment("up line", "")
    book["restrictions"]["C3"].font = Font(strike=True)
    book.save(path)
    notes = " ".join(evotrain.read_line(path).notes)
    assert "comments on cells" in notes and "struck out in 'restrictions' were read like the others (row 3)" in notes


def test_a_sheet_of_notes_gives_units(tmp_path):
    line = read(tmp_path, LINE | {"limits": "From (m),To (m),Limit\n0,4000,50", "notes": "All speeds are in mph"})
    assert line.limits[0].speed_mps == pytest.approx(22.352)
