import tomllib
from datetime import datetime, time, timedelta

import pytest
from openpyxl import Workbook

from evotrain.errors import InputError
from evotrain.files.io.clock import TimeOfDayH, TimeOfDayS, time_of_day_s
from evotrain.files.io.sheets import read_sheets
from evotrain.files.io.toml_spec import Spec, parse


@pytest.mark.parametrize(
    ("seconds", "forms"),
    [
        (27_000, [27000, "27000", "07:30", " 7:30 ", "7h30", "7.30 Uhr", "7:30 a.m.", "０７：３０", time(7, 30)]),
        (27_015, ["7:30:15", "07.30.15", time(7, 30, 14, 999_999), datetime(1899, 12, 30, 7, 30, 15)]),
        (90_600, ["25:10", timedelta(days=1, minutes=70), datetime(1900, 1, 1, 1, 10)]),
        (600, ["12:10 AM"]),
        (43_800, ["12:10 pm"]),
        (68_400, ["7 pm", "19h"]),
    ],
)
def test_a_time_of_day_in_each_form(seconds, forms):
    assert [time_of_day_s(form) for form in forms] == [seconds] * len(forms)


@pytest.mark.parametrize(
    "value", ["7:60", "7:5", "-1:00", "13:00 pm", "999:00", "noon", "", None, True, "nan", datetime(2026, 3, 1, 7)]
)
def test_what_is_no_time_of_day_is_refused_with_its_place(value):
    with pytest.raises(InputError, match=r'^a\.csv, row 2: .*such as "07:30"'):
        time_of_day_s(value, "a.csv, row 2")


def test_spreadsheet_times_past_midnight(tmp_path):
    book = Workbook()
    for column, shown_as in enumerate(["h:mm:ss", "[h]:mm:ss"], 1):
        for row, seconds in enumerate([27_015, 90_600], 1):
            book.active.cell(row, column, seconds / 86_400).number_format = shown_as
    book.save(tmp_path / "times.xlsx")
    rows = read_sheets(tmp_path / "times.xlsx")[0].rows
    assert [[time_of_day_s(cell) for cell in row] for _, row in rows] == [[27_015] * 2, [90_600] * 2]


def test_toml_keys_take_numbers_text_and_times():
    class Day(Spec):
        times_s: list[TimeOfDayS]
        times_h: list[TimeOfDayH]

    day = parse(Day, tomllib.loads('times_s = [27000, "7:30", 07:30:00]\ntimes_h = [7.5, "7:30", 07:30:00]'), "a.toml")
    assert (day.times_s, day.times_h) == ([27_000] * 3, [7.5] * 3)
    with pytest.raises(InputError, match=r"a\.toml, key times_h\[1\]: '7:75'"):
        parse(Day, {"times_s": [], "times_h": ["7:75"]}, "a.toml")
