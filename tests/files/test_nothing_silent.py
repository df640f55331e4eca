"""Every row is used or named, and whatever may change the gains' meaning is used or warned of."""

import datetime
import io
import os
import re
import shlex
import zipfile

import numpy as np
import openpyxl
import pytest
from channel_files import (
    ARRAYS,
    CLEAN,
    HEADER,
    LINKS,
    ROWS,
    assert_clean,
    cells,
    hdf5,
    mat73,
    read,
    saved,
    xlsx,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from coopofdma import read_channel
from coopofdma.files import ChannelWarning

PLAIN = "s10,s20,s12,s21"
GAINS = {link: np.array(ARRAYS[link]) for link in LINKS}


def with_column(name, values, text=CLEAN):
    return "\n".join(f"{a},{b}" for a, b in zip(text.splitlines(), [name, *values], strict=True))


def without(name, text=CLEAN):
    rows = [line.split(",") for line in text.splitlines()]
    index = rows[0].index(name)
    return "\n".join(",".join(row[:index] + row[index + 1 :]) for row in rows)


def edited(workbook, old, new):
    """A workbook with a change to its XML that openpyxl would not write."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as before, zipfile.ZipFile(file, "w") as after:
        for name in before.namelist():
            after.writestr(name, re.sub(old, new, before.read(name)))
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "\n".join([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
        "\n".join([HEADER, *ROWS[:2], "", "\ufeff" + HEADER.upper(), *ROWS[2:]]),
        "\n".join([f"# {HEADER}", *ROWS[:2], f"# {HEADER}", *ROWS[2:]]).replace(",", " "),
        "\n".join([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]).replace(",", ";"),
    ],
)
def test_appended_logs_are_read_whole(text):
    assert_clean(read(text))


def test_appended_logs_in_a_workbook():
    top, *rows = cells()
    assert_clean(read(xlsx(a=[top, *rows[:2], top, *rows[2:]]), "g.xlsx"))


def test_a_first_log_is_not_taken_for_a_title():
    top = "s10_db,s20_db,s12_db,s21_db"
    assert read(f"{top}\n-inf,-inf,-Inf,-inf\n{top}\n0,0,0,0").s10.tolist() == [[0], [1]]
    for row in ("1,,,", "nan,nan,nan,nan", "x,2,3,4"):
        with pytest.raises(ValueError, match="row 2"):
            read(f"{top}\n{row}\n{top}\n0,0,0,0")


@pytest.mark.parametrize("mark", ["", "# "])
@pytest.mark.parametrize("other", ["s20,s10,s12,s21", "s10_db,s20_db,s12_db,s21_db"])
def test_an_appended_log_with_other_columns_is_refused(mark, other):
    with pytest.raises(ValueError, match="row 3 is another header"):
        read(f"{mark}{PLAIN}\n1,2,3,4\n{mark}{other}\n1,2,3,4")


def test_captures_that_both_count_from_one_have_a_way_in():
    text = 2 * (without("probability") + "\n")
    with pytest.raises(ValueError, match="repeated.*--name state= "):
        read(text)
    assert_array_equal(read(text, names={"state": ""}).s10, 2 * ARRAYS["s10"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"1,2,3,4\n5,6,7,8\n{PLAIN}\n1,2,3,4", "rows 1, 2 stand above the header"),
        (f"note,{PLAIN}\na,1,2,3,4\nlost,,,,", "no gains in row 3"),
        (f"note,{PLAIN}\n,1,2,3,4\nb,3,2,3,4\nMean,2,2,3,4", "row 4 is marked 'Mean'"),
    ],
)
def test_doubtful_rows_are_named(text, message):
    with pytest.warns(ChannelWarning, match=message):
        read(text)


def test_stray_quotation_marks_do_not_swallow_rows():
    with pytest.raises(ValueError, match="row 2: a quotation mark opens"):
        read(with_column("note", ['"a', "b", "c", 'd"']))
    assert_clean(read(with_column("note", ['"two\nlines"', "b", "c", "d"])))


@pytest.mark.parametrize(
    ("row", "old", "new", "message"),
    [
        (["#N/A"] * 4, b"^$", b"", "#N/A"),
        (["#DIV/0!", 1, 1, 1], rb' r="[A-Z]*\d+"', b"", "#DIV/0!"),
        (["=A2"] * 4, b"^$", b"", "formula has no saved value"),
        (["=A2"] * 4, b"<v ?/>|<v></v>", b"<v>0</v>", "formula has no saved value"),
    ],
    ids=["errors", "cells without addresses", "no value", "a stand-in value"],
)
def test_a_workbooks_faulty_cells_are_not_empty_ones(row, old, new, message):
    with pytest.raises(ValueError, match=f"sheet 'a', row 3, s10: .*{message}"):
        read(edited(xlsx(a=[LINKS, [1, 2, 3, 4], row]), old, new), "g.xlsx")


def test_saved_formulas_count_and_faults_elsewhere_do_not():
    rows = [[*LINKS, "note"], ["=1+1", 2, 3, 4, "#N/A"], ['=""'] * 4]
    book = edited(xlsx(a=rows, b=[["#REF!"]]), rb"(1\+1</f>)(<v ?/>|<v></v>)", rb"\1<v>2</v>")
    book = edited(book, rb'(r="[A-D]3")', rb'\1 t="str"')
    assert read(book, "g.xlsx").s10.tolist() == [[2]]


def test_merged_labels_and_styled_empty_cells():
    book = openpyxl.Workbook()
    for row in cells():
        book.active.append(row)
    for span in ("A2:A3", "A4:A5", "G2:G3", "G4:G5"):
        book.active.merge_cells(span)
    book.active["XFD100000"].font = openpyxl.styles.Font(bold=True)
    assert_clean(read(saved(book.save), "g.xlsx"))


def test_a_date_out_of_range_gets_a_message_and_no_backtrace(capfd):
    book = xlsx(a=[[*LINKS, "day"], [1, 2, 3, 4, datetime.date(2000, 1, 1)]])
    try:
        assert read(edited(book, rb">36526(\.0)?<", b">-1e20<"), "g.xlsx").s21 == 4
    except ValueError as error:  # Whether calamine panics depends on its version.
        assert re.match("g.xlsx, sheet 'a' .* date out of range", str(error))
    os.write(2, b"still open")
    assert capfd.readouterr().err == "still open"


def test_rows_that_go_on_in_another_sheet_are_named():
    with pytest.warns(ChannelWarning, match="sheet 'b' has numbers under no header"):
        read(xlsx(a=[LINKS, [1, 2, 3, 4]], b=[[5, 6, 7, 8]]), "g.xlsx")


@pytest.mark.parametrize("flag", [b"1", b"true"])
def test_one_saved_formula_does_not_vouch_for_the_others(flag):
    book = xlsx(a=[[*LINKS, None, "=1+1"], [1, 2, 3, "=A2"]])
    book = edited(book, rb"(1\+1</f>)(<v ?/>|<v></v>)", rb"\1<v>2</v>")
    book = edited(book, b"<v ?/>|<v></v>", b"<v>0</v>")
    with pytest.raises(ValueError, match="row 2, s21: the formula has no saved value"):
        read(edited(book, b'(?<=fullCalcOnLoad=")1', flag), "g.xlsx")
    assert read(edited(book, b'fullCalcOnLoad="1"', b""), "g.xlsx").s21 == 0  # as Excel saves it


def test_one_warning_names_every_unused_column_and_its_way_to_silence_works():
    text = with_column("h10_Q", [1, 2, "", 4], with_column("note", "abcd"))
    text = with_column("", ["1e3"] * 4, with_column('"Gain, antenna"', ["3 dBi"] * 4, text))
    with pytest.warns(ChannelWarning, match="'h10_Q', 'Gain, antenna', 'column 11' were") as caught:
        read(text)
    (warning,) = caught
    ours, theirs = shlex.split(str(warning.message).rpartition("--name")[2])[0].split("=")
    for ignored in (theirs, "*", ["h10_Q", "Gain, antenna", "column 11"]):
        assert_clean(read(text, names={ours: ignored}))
    with pytest.warns(ChannelWarning, match=": 'Gain, antenna', 'column 11' were"):
        read(text, names={"ignore": "h10_Q"})


@pytest.mark.parametrize(
    ("name", "save", "field"),
    [
        ("g.npz", lambda arrays: saved(np.savez, **arrays), "x"),
        ("g.h5", hdf5, "run/x"),
        ("g.mat", mat73, "run/x"),
        ("g.mat", lambda arrays: saved(savemat, {"run": {"x": arrays.pop("x")}} | arrays), "x"),
    ],
)
@pytest.mark.parametrize("shape", [(5, 3), (5,), (15,), (5, 3, 7), (3,)])
def test_an_unused_array_or_field_of_the_gains_size_is_named(name, save, field, shape):
    arrays = dict.fromkeys(LINKS, np.ones((5, 3))) | {"fc": 3e9, "taps": np.ones(7)}
    with pytest.warns(ChannelWarning, match=rf"^{name}: '(run.)?x' was not used"):
        read(save(arrays | {field: np.ones(shape)}), name)


@pytest.mark.parametrize("shape", [(6, 2), (1, 6, 2), (2, 6), (6, 4, 2)])
def test_real_coefficients_with_an_axis_of_two_may_be_parts(shape):
    links = dict.fromkeys(("h10", "h20", "h12", "h21"), np.ones(shape))
    with pytest.raises((ValueError, ChannelWarning), match="real and imaginary parts"):
        read_channel(links, noise=1)
    if shape == (6, 2):
        assert read_channel(links | {"subchannel": [1, 2]}, noise=1).shape == shape
        assert read_channel({h: 1j * v for h, v in links.items()}, noise=1).shape == shape


def test_path_losses_read_as_gains_are_warned_of_though_the_budgets_are_unknown():
    with pytest.warns(ChannelWarning, match="path losses, change their sign"):
        read("s10_db,s20_db,s12_db,s21_db\n80,80,70,70", noise="-94dBm")


@pytest.mark.parametrize("line", ["", "# a remark", "1,2,3,4,,6"])
def test_a_line_at_the_edge_of_pandas_chunks_is_like_any_other(line):
    text = "\n".join([PLAIN, *["1,2,3,4"] * 131_071, line, "1,2,3,4"])
    if line.startswith("1"):
        with pytest.raises(ValueError, match="row 131073 has more cells"):
            read(text)
    else:
        assert read(text).states == 131_072


@pytest.mark.parametrize("name", ["tone", "Tone index", "subband"])
def test_a_tone_is_a_subchannel(name):
    assert_clean(read(CLEAN.replace("subchannel", name)))


def test_a_tone_that_hops_from_state_to_state_is_no_subchannel():
    with pytest.warns(ChannelWarning, match="'tone' was not used"):
        assert read(f"state,tone,{PLAIN}\n1,7,1,2,3,4\n2,9,1,2,3,4").shape == (2, 1)


@pytest.mark.parametrize("name", ["frequency_hz", "Freq (GHz)", "f", "PRB", "k"])
def test_an_unused_index_is_warned_of_with_a_way_that_works(name):
    text = without("state", without("probability")).replace("subchannel", name)
    with pytest.warns(ChannelWarning, match=re.escape(f"{name!r} was not used")):
        read(text)
    assert_array_equal(read(text, names={"subchannel": name}).s10, ARRAYS["s10"])


@pytest.mark.parametrize(
    ("old", "new"), [("probability", "probabilty"), ("subchannel", "band"), ("state", "weather")]
)
def test_a_misspelt_name_and_labels_in_words_are_named(old, new):
    text = (
        without("state") if new == "band" else CLEAN.replace("\n1,", "\na,").replace("\n2,", "\nb,")
    )
    with pytest.warns(ChannelWarning, match=f"'{new}' (was|were) not used"):
        read(text.replace(old, new), names={"probability": ""} if new == "band" else None)


def test_packets_that_the_order_of_rows_would_mix_are_warned_of():
    lines = without("probability").replace("state", "packet").splitlines()
    text = "\n".join(lines[i] for i in (0, 1, 4, 3, 2))
    with pytest.warns(ChannelWarning, match="'packet' was not used"):
        read(text)
    assert_array_equal(read(text, names={"state": "packet"}).s10, ARRAYS["s10"])


@pytest.mark.parametrize(
    "text",
    [
        with_column("note", ["calm", "", "windy", "2 people"]),
        with_column("site", ["lab"] * 4, without("state")),
        "\n".join(["Gains s10 s20 s12 s21", "Taken 12 May 2024 indoors", CLEAN]),
    ],
)
def test_what_changes_nothing_gets_no_warning(text):
    assert_clean(read(text))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.csv", with_column("count", [3, 3, 1, 1], without("probability"))),
        ("g.npz", saved(np.savez, **GAINS, count=[3, 1])),
    ],
    ids=["table", "arrays"],
)
def test_unused_weights_are_warned_of_with_a_way_that_works(name, content):
    with pytest.warns(ChannelWarning, match="'count' was not used"):
        assert read(content, name).probability.tolist() == [0.5, 0.5]
    assert_clean(read(content, name, names={"probability": "count"}))


@pytest.mark.parametrize("column", ["noise", "N0", "noise_var"])
def test_a_noise_beside_gains_is_used_only_when_asked(column):
    text = with_column(column, [0.5, 0.25, 0.5, 0.25])
    with pytest.warns(ChannelWarning, match=f"'{column}' was not used.* --noise"):
        assert_clean(read(text))
    assert_array_equal(read(text, noise=column).s10, GAINS["s10"] / [0.5, 0.25])
    with pytest.warns(ChannelWarning, match=f"'{column}' was not used"):
        assert_array_equal(read(text, noise=2).s10, GAINS["s10"] / 2)


def test_coefficients_never_lack_a_noise_in_silence():
    with pytest.warns(ChannelWarning, match="taken as 1"):
        assert read("h10,h20,h12,h21\n2,1,1,1").s10 == 4
    with pytest.raises(ValueError, match="'noise_dbm' may be one"):
        read("h10,h20,h12,h21,noise_dbm\n2,1,1,1,-90")


def test_a_received_power_read_as_a_gain_is_warned_of():
    text = "s10_dbm,s20_db,s12_db,s21_db\n-60,-80,-70,-70"
    with pytest.warns(ChannelWarning, match="'s10_dbm' looks like a received power"):
        assert_allclose(read(text, names={"s10_db": "s10_dbm"}, noise="-70dBm").s10, 1e4)


@pytest.mark.parametrize(("gain", "advice"), [(1e-13, "-130 dB.*--noise"), (1e12, "120 dB.*units")])
def test_an_implausible_snr_is_warned_of(gain, advice):
    with pytest.warns(ChannelWarning, match=advice) as caught:
        read(f"{PLAIN}\n{gain},0,0,0")
    assert caught[0].filename.endswith("channel_files.py")  # The caller's line, not ours.


@pytest.mark.parametrize("sign", ["", "+"])
def test_leading_zeros_cost_no_digits(sign):
    text = f"{PLAIN}\n{sign}0.00000000000000001234,0.000000000012345678912345,1,1"
    channel = read(text, noise=1)
    assert (channel.s10, channel.s20) == (1.234e-17, 1.2345678912345e-11)


@pytest.mark.parametrize(
    ("saved_shape", "read_shape"),
    [((6,), (6, 1)), ((1, 1, 1, 6), (1, 6)), ((6, 1, 1), (6, 1)), ((2, 3), (2, 3))],
)
def test_a_guessed_shape_is_warned_of_and_can_be_turned(saved_shape, read_shape):
    values = np.arange(6.0).reshape(saved_shape)
    content = saved(np.savez, **dict.fromkeys(LINKS, values))
    with pytest.warns(ChannelWarning, match=re.escape(str(saved_shape)) + ".*--transpose"):
        assert_array_equal(read(content, "g.npz").s10, values.reshape(read_shape))
    assert_array_equal(read(content, "g.npz", transpose=True).s10, values.reshape(read_shape).T)


@pytest.mark.parametrize("beside", [{"numSubcarriers": 3}, {"freq": [1, 2, 3]}, {"nStates": 2}])
def test_the_arrays_beside_the_gains_confirm_a_shape_or_call_it_in_doubt(beside):
    wide, tall = (dict.fromkeys(LINKS, np.ones(shape)) | beside for shape in ((2, 3), (3, 2)))
    assert read(saved(savemat, wide), "g.mat").shape == (2, 3)
    with pytest.warns(ChannelWarning, match="--transpose|'freq' was not used") as caught:
        assert read(saved(savemat, tall), "g.mat").shape == (3, 2)
    assert "--transpose" in str(caught[0].message)


def test_a_log_that_hops_over_tones_still_opens_and_names_the_column(tmp_path):
    path = tmp_path / "hops.csv"
    path.write_text("tone,s10,s20,s12,s21\n3,1,1,1,1\n7,2,2,2,2\n3,3,3,3,3\n")
    with pytest.warns(UserWarning, match="'tone' was not used"):
        assert read_channel(path).s10.tolist() == [[1], [2], [3]]
