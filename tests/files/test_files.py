import re
import zipfile

import numpy as np
import openpyxl
import pytest
from channel_files import (
    ARRAYS,
    CASES,
    CLEAN,
    HEADER,
    LINKS,
    ROWS,
    assert_clean,
    cells,
    read,
    saved,
    xlsx,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat
from scipy.sparse import csc_array

from coopofdma import read_channel
from coopofdma.files import limits

GERMAN = CLEAN.replace(",", ";").replace(".", ",")
NOTED = "\n".join([f"{HEADER},note", *(f"{row},café" for row in ROWS)])

SAME = {
    "clean": CLEAN,
    **{
        code: NOTED.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "  " + CLEAN.replace(",", "   ").replace("\n", " \n\n  \n "),
    "spaces with units": CLEAN.replace(",", " ").replace("s10", "S10 (linear)"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "sep=;\n" + GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "grouped": CLEAN.replace("1234.5", '"1,234.5"'),
    "grouped by points": GERMAN.replace("1234,5", "1.234,5"),
    "grouped by spaces": GERMAN.replace("1234,5", "1\u202f234,5"),
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "percent": CLEAN.replace("0.75", "75%"),
    "names": CLEAN.replace(HEADER, " State,Sub-Carrier,S10,s_20,S 12,s21 [lin],Prob."),
    "rows reversed": "\n".join([HEADER, *ROWS[::-1]]),
    "columns reversed": "\n".join(",".join(row.split(",")[::-1]) for row in [HEADER, *ROWS]),
    "row names, as R writes them": "\n".join(
        [HEADER, *(f'"r{i}",{row}' for i, row in enumerate(ROWS))]
    ).replace(",", " "),
    "bars": CLEAN.replace(",", " | "),
    "index column": "\n".join([f",{HEADER}", *(f"{i},{row}" for i, row in enumerate(ROWS))]),
    "trailing commas": "\n".join([HEADER, *(f"{row}," for row in ROWS)]),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,,,,\n  \n"),
    "titles": 'A 19" rack\n# s10, s20, s12, s21, all linear\nGains s10 s20 s12 s21\n\n' + CLEAN,
    "comments": CLEAN.replace("\n2,1", "\n# the s10 cable, was moved\n2,1"),
    "header as a comment": "# " + CLEAN.replace(",", " "),
    "from zero": CLEAN.replace("\n1,", "\n0,").replace("\n2,", "\n1,"),
    "no state column": re.sub(r"(?m)^\w+,", "", CLEAN),
}


@pytest.mark.parametrize("form", SAME)
def test_harmless_differences_give_the_same_channel(form):
    assert_clean(read(SAME[form]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",5,", ",-71.2,", r"row 4, s12: -71.2 is negative\. .* name them s12_db"),
        (",5,", ",0.3-0.1i,", r"row 4, s12: 0.3-0.1i is complex.*\|h\|"),
        (",5,", ",(1+2j),", "row 4, s12: .* is complex"),
        (",5,", ",NaN,", "row 4, s12: nan is not a finite"),
        (",5,", ",inf,", "row 4, s12: inf is not a finite"),
        (",5,", ",,", "row 4, s12: the cell is empty"),
        (",5,", ",#DIV/0!,", "row 4, s12: '#DIV/0!' is not a number"),
        (",5,", ",5 dB,", "row 4, s12: .* unit in the column's name"),
        (",5,", ',"5,000",', "row 4, s12: 5,000 could be 5.000 or 5000"),
        (",5,", ',"5,', "row 4: a quotation mark is never closed"),
        (ROWS[2], ",".join(["nan"] * 7), "row 4, s10: nan"),
        ("\n2,1,1.5", "\n\n\n2,1,x", "row 6, s10: 'x'"),
        ("\n2,1", "\n,1", "row 4, state: the cell is empty"),
        ("0.5", "0,5", "row 2 has more cells"),
        ("0.5,1.125", "0,5,1,125", "row 2 has more cells"),
        ("s21", "s21 (dBm)", r"row 1: nothing is named s21.*'s21 \(dBm\)'.*a received power"),
        ("s21", "s21,S21 dB", "row 1: s21 is given twice"),
        ("2,2,", "2,1,", "row 5: state 2, subchannel 1 is repeated from row 4"),
        (ROWS[1], "", ": the row for state 1, subchannel 2 is missing"),
        ("subchannel", "k", "row 3: .* Add a subchannel column"),
        ("0.75", "0.65", "probability: .* sum to 0.9, not 1"),
        ("0.2,0.25", "0.2,0.3", "row 5, probability: 0.3 differs from 0.25 in row 4"),
        (HEADER, "", " has no header"),
        ("\n".join(ROWS), "", " has no data"),
        (CLEAN, "", " is empty"),
        (CLEAN, "\ufeff \n", " is empty"),
        (CLEAN, "s10;s20;s12;s21\n1.234;2;3;4", "row 2, s10: 1.234 could be 1.234 or 1234"),
        (CLEAN, "s10;s20;s12;s21\n1,234;2;3;4", "row 2, s10: 1,234 could be"),
        (CLEAN, GERMAN.replace("1,125", "1.125"), "row 2, s20: 1.125 could be"),
        (CLEAN, "s10 s20 s12 s21 t\n1 2 3 4 5\n1 3 4 5", "row 3 has fewer cells"),
        (CLEAN, "state s10 s20 s12 s21\na 1 1 1 1\nb 1 1 1 1\nSum 2 2 2 2", "row 4, state: 'Sum'"),
    ],
)
def test_a_faulty_table_is_refused_by_place(old, new, message):
    with pytest.raises(ValueError, match=r"^g\.csv(, )?" + message):
        read(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "S10 (dB),s20_db,s12dB,s21\n-inf,20,-10,3",
        "S10 (dB) s20 dB s12 [dB] s21\n-Inf 20 -10 3",
        "s10 in dB;s20/dB;s12 dB;s21\n\u2212\u221e;20,000;\u221210 dB;3",
    ],
)
def test_decibels_go_by_column(text):
    channel = read(text)
    assert_allclose([getattr(channel, link).item() for link in LINKS], [0, 100, 0.1, 3])


@pytest.mark.parametrize("labels", [("run2", "run10"), ("-3", "-1"), ("007", "08"), ("#1", "NA")])
def test_labels_are_kept_and_sorted(labels):
    channel = read(f"subchannel,s10,s20,s12,s21\n{labels[1]},2,0,0,0\n{labels[0]},1,0,0,0")
    assert channel.subchannel_labels == labels and channel.s10.tolist() == [[1, 2]]


def test_a_guessed_code_page_is_admitted_where_it_shows():
    with pytest.warns(UserWarning, match="not UTF-8"):
        channel = read("state,s10,s20,s12,s21\nZürich,1,2,3,4".encode("cp1252"))
    assert channel.state_labels == ("Zürich",)


def test_floats_survive_numpy_savetxt_exactly():
    table = np.random.default_rng(0).exponential(size=(200, 4))
    channel = read(saved(np.savetxt, table, header="s10 s20 s12 s21"), "g.dat")
    assert_array_equal(np.hstack([getattr(channel, link) for link in LINKS]), table)


def test_a_workbook_with_notes_a_title_and_numbers_as_text():
    rows = [[], ["Gains"], *([None, *row] for row in cells())]
    rows[3][1], rows[3][3] = "1", " 0,5"
    channel = read(xlsx(notes=[["s10", "the first link"]], data=rows), "g.XLSX")
    assert_clean(channel)
    assert channel.state_labels == ("1", "2")


def test_arrays_in_npz_and_mat_files():
    extra = {"settings": np.array({"unread": 1}), "state": ["dry", "wet"]}
    channel = read(saved(np.savez_compressed, **ARRAYS, **extra), "g.npz")
    assert_clean(channel)
    assert channel.state_labels == ("dry", "wet")
    extra = {"s21": csc_array(ARRAYS["s21"]), "state": np.array(["dry", "damp"], dtype=object)}
    channel = read(saved(savemat, ARRAYS | extra | {"subchannel": [5.0, 6.0]}), "g.mat")
    assert_clean(channel)
    assert (channel.state_labels, channel.subchannel_labels) == (("dry", "damp"), ("5", "6"))


def test_a_tables_columns_saved_as_arrays():
    names, *rows = cells()
    columns = dict(zip(names, np.transpose(rows[::-1]), strict=True))
    assert_clean(read(saved(np.savez, **columns), "g.npz"))
    assert_clean(read(saved(savemat, columns), "g.mat"))


def test_a_matlab_row_is_one_state_with_a_warning_unless_the_file_says_otherwise():
    rows = dict.fromkeys(LINKS, [1.0, 2.0])
    with pytest.warns(UserWarning, match="one state of 2 subchannels"):
        assert read(saved(savemat, rows), "g.mat").shape == (1, 2)
    assert read(saved(savemat, rows | {"probability": [0.5, 0.5]}), "g.mat").shape == (2, 1)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.mat", b"MATLAB 7.3 MAT-file".ljust(600), "damaged"),
        ("g.mat", CLEAN, "not a .mat file"),
        ("g.mat", saved(savemat, ARRAYS)[:-5], "damaged"),
        ("g.mat", saved(savemat, ARRAYS | {"s12": [[1, 1j]] * 2}), "s12, row 1, column 2 is co"),
        ("g.mat", saved(savemat, ARRAYS | {"s12": [[1, 1], [-2, 1]]}), "s12, row 2, column 1: -2"),
        ("g.npz", saved(np.savez, **ARRAYS | {"s12": [1, 2, 3]}), "share one shape"),
        ("g.npz", saved(np.savez, **ARRAYS | {"s12": [None, 1]}), "s12 holds pickled"),
        ("g.npz", saved(np.savez, np.ones(3)), "nothing is named s10"),
        ("g.npz", saved(np.savez, **ARRAYS)[:-30], "damaged"),
        ("g.npz", saved(np.save, np.ones(3)), "single NumPy array"),
        ("g.csv", saved(np.savez, **ARRAYS), "zip archive"),
        ("g.csv", bytes(range(256)), "not text"),
        ("g.xlsx", CLEAN, "not a .xlsx file"),
        ("g.xlsx", saved(np.savez, **ARRAYS), "not what its name says"),
        ("g.xlsx", xlsx(a=cells(), b=cells()), "sheets 'a' and 'b'"),
        ("g.xlsx", xlsx(a=[[], LINKS, [1, 2, None, 4]]), "sheet 'a', row 3, s12: .* empty"),
        ("g.xlsx", xlsx(a=[LINKS, [1, 2, True, 4]]), "row 2, s12: 'True' is not a number"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_a_faulty_binary_file_is_refused_by_name(name, content, message):
    with pytest.raises(ValueError, match=f"^{name}.*{message}"):
        read(content, name)


def test_size_limits_count_what_a_file_unpacks_to(monkeypatch):
    zeros = dict.fromkeys(LINKS, np.zeros((2000, 10)))
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    monkeypatch.setattr(limits, "MAX_PAIRS", 1_000)
    for name, content, message in [
        ("g.csv", CLEAN * 1000, "holds more than the limit of 100,000 bytes"),
        ("g.csv", "s10,s20,s12,s21\n" + "1,1,1,1\n" * 3000, "rows; the limit is 1,000"),
        ("g.npz", saved(np.savez_compressed, **zeros), "unpacks to more than"),
        ("g.mat", saved(savemat, zeros, do_compression=True), "20,000 entries; the limit"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(content, name)


def test_a_declared_size_is_refused_before_memory_is_taken():
    declared = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    with zipfile.ZipFile("g.npz", "w") as archive:
        for link in LINKS:
            archive.writestr(f"{link}.npy", saved(np.lib.format.write_array_header_1_0, declared))
    with pytest.raises(ValueError, match="entries; the limit"):
        read_channel("g.npz")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD5000"] = "stray"
    with pytest.raises(ValueError, match="5,000 rows and 16,384 columns"):
        read(saved(book.save), "g.xlsx")


@pytest.mark.parametrize("path", sorted(CASES.glob("*.csv")), ids=lambda path: path.name)
def test_the_cases_agree_with_numpys_reader(path):
    channel, table = read_channel(path), np.genfromtxt(path, delimiter=",", names=True)
    assert channel.shape == (table["state"].max(), table["subchannel"].max())
    for link in LINKS:
        assert_array_equal(getattr(channel, link).ravel(), table[link])


@pytest.mark.parametrize(
    ("name", "shape"), [("grenoble.csv", (19, 16)), ("intel5300.mat", (540, 30))]
)
def test_measured_channels_load(shared, name, shape):
    assert read_channel(shared / "data" / name).shape == shape
