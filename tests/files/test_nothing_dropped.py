"""Whatever is added to an input is used, named in a note, or asked about; and damage never gives a traceback."""

import json
import re

import pytest
from hypothesis import given, settings, strategies as st
from reader_fuzzing import SAMPLES, drive_at_the_edges, read_damaged
from table_texts import LINE, saved, train_text, with_column

import evotrain
from evotrain import TableOptions

NAMES = st.tuples(st.sampled_from(["Qz", "Жх", "駑驘"]), st.text("bcdfgkz", max_size=4)).map("".join)
UNITS = st.sampled_from(["", "", " (m)", " (km/h)", " (kN)"])
CELLS = st.one_of(st.integers(-5, 900).map(str), st.sampled_from(["", "0", "x", "Foo", "Bar", "7.5", "40 km/h"]))
TABLES = {
    "line": LINE,
    "points": {"line": SAMPLES["line-points.csv"]},
    "blocks": {"line": SAMPLES["line-blocks.csv"]},
    "restrictions": {"restrictions": "From (m),To (m),Speed limit (km/h)\n100,500,30\n900,990,40"} | LINE,
    "train": {"train": train_text(head="Parameter,Value,Unit")},
    "train across": {
        "train": "Mass (t),Top speed (km/h),Davis A (kN),Traction (kN),Brake force (kN)\n200,80,3,240,190"
    },
    "train curves": {
        "forces": "Speed (km/h),Traction (kN)\n0,240\n80,90",
        "train": train_text(without=("Traction",), head="Parameter,Value,Unit"),
    },
}


def require_a_word(path, kind, name, plain):
    """It is named in a note, or in a question whose own answer gives the input as it was."""
    try:
        seen = evotrain.inspect(path, kind=kind)
    except evotrain.InputError as error:
        assert name in str(error)
        if path.suffix == ".toml":
            return
        answers = [text for text in re.findall(r'--drop "([^"]+)"', str(error)) if name in text]
        seen = evotrain.inspect(path, TableOptions(drop=answers[-1:]), kind=kind)
    assert name in " ".join(seen.assumptions)
    physics = ({**vars(each.line or each.train), "notes": (), "name": ""} for each in (seen, plain))
    assert next(physics) == next(physics)


@settings(max_examples=100)
@given(st.sampled_from(list(TABLES)), st.sampled_from(["column", "sheet", "above", "below"]), NAMES, UNITS, st.data())
def test_an_unknown_column_sheet_or_table_is_never_dropped_without_a_word(
    tmp_path_factory, layout, where, name, unit, data
):
    tables, kind = dict(TABLES[layout]), "train" if "train" in layout else "line"
    first, text = next(iter(tables.items()))
    plain = evotrain.inspect(saved(tmp_path_factory.mktemp("plain"), tables), kind=kind)
    cells = [data.draw(CELLS.filter(bool)), *(data.draw(CELLS) for _ in range(text.count("\n") - 1))]
    other = f"{name}a{unit},{name}b\n" + "\n".join(f"{cell},{number + 7}" for number, cell in enumerate(cells))
    if where == "column":
        tables[first] = with_column(text, name + unit, *cells)
    elif where == "sheet":
        tables[name] = other
    else:
        tables[first] = "\n\n".join([f"{name}\n{other}", text][:: 1 if where == "above" else -1])
    require_a_word(saved(tmp_path_factory.mktemp("more"), tables), kind, name, plain)


@given(st.sampled_from([name for name in SAMPLES if not name.endswith(".csv")]), NAMES, st.booleans())
def test_an_unknown_key_is_never_dropped_without_a_word(tmp_path_factory, sample, name, is_inner):
    path, text = tmp_path_factory.mktemp("keys") / sample, SAMPLES[sample]
    path.write_text(text, "utf-8")
    plain = evotrain.inspect(path)
    if path.suffix == ".json":
        content = json.loads(text)
        (next(iter(content.values())) if is_inner else content)[name] = 3
        text = json.dumps(content)
    elif path.suffix == ".yaml":
        text += f"\n{'    ' * is_inner}{name}: 3"
    else:
        text += f'\n"{name}" = 3' if is_inner else f'\n["{name}"]\nsize = 3'
    path.write_text(text, "utf-8")
    require_a_word(path, path.stem, name, plain)


@pytest.mark.parametrize("sample", SAMPLES)
def test_damage_gives_a_result_or_a_refusal_that_names_the_file(tmp_path, sample):
    (tmp_path / sample).write_text(SAMPLES[sample], "utf-8")
    assert evotrain.inspect(tmp_path / sample).warnings == ()
    assert {read_damaged(sample, seed, tmp_path) for seed in range(60)} == {"result", "refused"}


def test_values_at_the_edges_of_their_ranges_give_a_result_or_a_refusal():
    assert {drive_at_the_edges(seed) for seed in range(12)} == {"result", "refused"}


@pytest.mark.parametrize(
    "flags",
    [
        ("--select", "Teal"),
        ("--drop", "Wind"),
        ("--read-as", "Neigung=gradient"),
        ("--post-unit", "km"),
        ("--gradient-unit", "percent"),
        ("--decimal", ","),
        ("--without", "limits"),
        ("--fill-gaps",),
    ],
)
def test_an_option_that_settles_nothing_says_so(cli, tmp_path, monkeypatch, flags):
    monkeypatch.setattr(evotrain.Inspection, "draw", lambda *_: [])
    ended = cli("inspect", saved(tmp_path, LINE), "metro-fast", *flags)
    assert (ended.status, ended.err.count("no effect"), flags[0] in ended.err) == (0, 1, True)


def test_an_option_for_the_train_has_its_effect_though_the_line_has_no_use_for_it(tmp_path):
    options = TableOptions(drop=("Compressor power",), encoding="utf-8")
    evotrain.read_line("metro", options)
    assert len(options.without_effect()) == 2
    evotrain.read_train(saved(tmp_path, train_text("Compressor power,20,kW")), options)
    assert options.without_effect() == ()
