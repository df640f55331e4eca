import csv
import errno
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import matplotlib.style
import numpy as np
import pytest
from matplotlib.figure import Figure

import coopofdma as co
from coopofdma.capacity import capacity_bound
from coopofdma.cli import _parser

CASES = Path(__file__).parents[1] / "cases"
COMPILING = r"coopofdma: compiling the solver.*\n"  # Said on a machine's first run only.
EXPECTED = [
    row
    for row in json.loads((CASES / "expected.json").read_text())
    if row["file"] == "three-states.csv"
]


def rows(path):
    return list(csv.DictReader(io.StringIO(Path(path).read_text(encoding="utf-8-sig"))))


def test_help_has_examples_and_imports_no_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "coopofdma", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "coopofdma solve gains.csv" in done.stdout
    assert "argparse" in done.stderr and "numpy" not in done.stderr


def test_version(run):
    assert run("--version") == (0, f"coopofdma {co.__version__}\n", "")


@pytest.mark.parametrize("row", EXPECTED)
def test_json_holds_the_known_optimum(run, row):
    flags = "--mu {mu[0]} {mu[1]} --power {power[0]} {power[1]} --scheme {scheme} --s4 {s4}"
    status, out, err = run("solve g.csv --json " + flags.format(**row))
    result = json.loads(out)
    assert (status, err, result["converged"]) == (0, "", True)
    for value in (result["value"], result["upper_bound"], np.dot(result["rates"], row["mu"])):
        assert value == pytest.approx(row["value"], rel=1e-6)


def test_the_report_on_a_channel_solved_by_hand(run):
    # With fresh power q each, 2 C(3q) = C(2q + 4(1 - q)) gives 9q^2 + 8q = 4.
    Path("g.csv").write_text("s10,s20,s12,s21\n1,1,3,3")
    q = (np.sqrt(52) - 4) / 9
    total, alone = np.log2(5 - 2 * q) / 2, np.log2(3) / 2
    status, out, _ = run("solve g.csv")
    assert status == 0 and "bits per real channel use" in out and "Certified gap" in out
    assert re.search(rf"with cooperation .* {total:.6g}\n +no cooperation .* {alone:.6g}\n", out)
    assert f"no cooperation: {100 * (total / alone - 1):.2f} %" in out
    assert re.search(rf"p10 +0.0 % +p12 +{100 * q:.1f} % +pu1 +{100 - 100 * q:.1f} %", out)


@pytest.mark.parametrize(
    "row",
    json.loads((CASES / "files" / "expected.json").read_text()),
    ids=lambda row: " ".join([row["file"], *row["options"][:1]]),
)
def test_files_as_people_save_them(run, row):
    shutil.copyfile(CASES / "files" / row["file"], name := f"g{Path(row['file']).suffix}")
    status, out, err = run(shlex.join(["solve", name, "--json", *row["options"]]))
    if "message_names" in row:
        assert row["message_names"] in err
    else:
        assert (status, err) == (0, "")
        assert json.loads(out)["value"] == pytest.approx(row["value"], rel=1e-5)


def test_both_commands_say_what_was_read_and_the_snrs(run):
    Path("g.csv").write_text(
        "tone,a,s20_db,s12_db,s21_db\n1,-100,-110,-90,-inf\n2,-100,-110,-90,-inf"
    )
    flags = "g.csv --name s10_db=a --noise -9.4e1dBm --power 200mW -7dBW"
    for command in ("solve", "region --points 5"):
        status, out, err = run(f"{command} {flags}")
        assert (status, err) == (0, "")
        assert "a as s10_db" in out and "tone as subchannel" in out
        assert "as averages over the fading: 200 mW for user 1 and -7 dBW for user 2" in out
        assert "s10 14.0, s20 4.0, s12 24.0, s21 -inf" in out  # 20 dBm a tone, -100 dB, -94 dBm.
    result = json.loads(run(f"solve {flags} --json")[1])
    assert result["mean_snr_db"]["s10"] == pytest.approx(14)
    assert result["mean_snr_db"]["s21"] is None and result["power"][0] == pytest.approx(0.2)


def test_the_room_left_for_other_codes_is_rounded_up(run):
    # The bound is the optimum with 3 + 1 for 3: 2 C(4q) = C(2q + 4(1 - q)), or 16q^2 + 10q = 4.
    Path("g.csv").write_text("s10,s20,s12,s21\n1,1,3,3")
    bound = np.log2(1 + 4 * (np.sqrt(356) - 10) / 32)
    result = json.loads(run("solve g.csv --json")[1])
    assert result["capacity_bound"] == pytest.approx(bound)
    for flags in ("", "--mu 1 0.5", "--power 3 1", "--mu 0 1"):
        result = json.loads(run(f"solve g.csv --json {flags}")[1])
        said = re.search(r"no code can do more than (\S+) % better", run(f"solve g.csv {flags}")[1])
        assert 0 <= float(said[1]) - 100 * (result["capacity_bound"] / result["value"] - 1) < 0.01


@pytest.mark.parametrize(("flag", "status"), [("--max-iterations 1", 1), ("--tolerance 0.9", 0)])
def test_cooperation_is_never_called_worse_than_none(run, flag, status):
    Path("g.csv").write_text("s10,s20,s12,s21\n9,0.1,9.1,0.11\n0.1,9,0.11,9.1")
    command = f"solve g.csv --method subgradient {flag}"
    assert json.loads(run(f"{command} --json")[1])["gain"] < 0
    outcome, out, err = run(command)
    assert "cooperation: not known, as the run did not converge" in out
    assert outcome == status and "did not converge" in err


def test_a_dead_channel_has_no_gain(run):
    Path("g.csv").write_text("s10,s20,s12,s21\n0,0,0,0")
    assert json.loads(run("solve g.csv --json")[1])["gain"] is None
    assert run("solve g.csv --power 0 1")[0] == 0


def test_written_powers_keep_the_budgets_and_support_the_printed_rates(run):
    result = json.loads(run("solve g.csv --mu 1 0.5 --power 2 1 --json --powers p.csv")[1])
    table, channel = np.genfromtxt("p.csv", delimiter=",", names=True), co.read_channel("g.csv")
    assert table[["state", "subchannel"]].tolist() == [(i, j) for i in (1, 2, 3) for j in (1, 2)]
    assert table["probability"] @ (table["p10"] + table["p12"] + table["pu1"]) == pytest.approx(2)
    powers = co.Powers(**{name: table[name].reshape(3, 2) for name in result["mean_powers"]})
    assert co.rate_bounds(channel, powers).corner((1, 0.5)) == pytest.approx(result["rates"])


def test_labels_stay_text_in_a_spreadsheet(run):
    risky, safe = ["=1+1", "@home", "+a", "-b", "007", "1-2", "1e5"], ["-3", "2.5", "Zürich, west"]
    lines = "".join(f'"{label}",1,2,3,4\n' for label in risky + safe)
    Path("g.csv").write_text("state,s10,s20,s12,s21\n" + lines, encoding="utf-8")
    assert run("solve g.csv --powers p.csv")[0] == 0
    assert {row["state"] for row in rows("p.csv")} == {*safe, *(f"'{label}" for label in risky)}
    assert Path("p.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_region_writes_a_boundary_and_a_picture(run):
    status, out, err = run("region g.csv --points 5 --power 2 1 --csv r.csv --plot r.png")
    assert (status, err) == (0, "")
    table, channel = np.loadtxt("r.csv", delimiter=",", skiprows=1), co.read_channel("g.csv")
    assert table.shape == (5, 4) and table[0, 0] == table[-1, 1] == 0
    assert f"{table[2, 0]:.6g}" in out
    for rates, mu in zip(table[:, :2], table[:, 2:], strict=True):
        assert rates @ mu == pytest.approx(co.solve(channel, mu, (2, 1)).value, rel=1e-6)
    assert matplotlib.image.imread("r.png").std() > 0


def test_the_plot_draws_the_region_between_no_cooperation_and_the_outer_bound(run, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda f, path, **_: (figures.append(f), path.touch()))
    assert run("region g.csv --points 5 --plot r.png")[0] == 0
    sums = {line.get_label(): line.get_xydata().sum(1).max() for line in figures[0].axes[0].lines}
    assert sorted(sums, key=sums.get) == ["No cooperation", "InterSCE", "Outer bound on every code"]
    assert max(sums.values()) == pytest.approx(capacity_bound(co.read_channel("g.csv")))


@pytest.mark.parametrize("kind", ["pdf", "svg", "PNG"])
def test_the_plot_has_the_same_bytes_whatever_the_users_style(run, kind, monkeypatch):
    assert run(f"region g.csv --points 5 --plot first.{kind}")[0] == 0
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")  # as if on another day
    with matplotlib.style.context(["dark_background", {"text.usetex": True, "savefig.dpi": 9}]):
        assert run(f"region g.csv --points 5 --plot second.{kind}")[0] == 0
    assert Path(f"first.{kind}").read_bytes() == Path(f"second.{kind}").read_bytes()


@pytest.mark.parametrize("command", ["solve", "best-rates", "least-power --rates 1 1", "region"])
def test_running_out_of_memory_gives_one_message(run, monkeypatch, command):
    def fail(*_, **__):
        raise MemoryError("Unable to allocate 1 GiB")

    monkeypatch.setattr("coopofdma.solvers.edges.survey", fail)
    status, out, err = run(f"{command} g.csv")
    assert (status, out, err.count("\n")) == (2, "", 1) and "not enough memory. Use fewer" in err


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_a_channel_too_large_to_solve_is_refused_before_any_solve(tmp_path):
    # There is room to read 2 million pairs, but the cap then leaves too little to solve them.
    gains = np.ones((2_000, 1_000), np.float32)
    np.savez(tmp_path / "g.npz", s10=gains, s20=gains, s12=gains, s21=gains)
    script = """
import resource, sys
from coopofdma import files
from coopofdma.solvers import edges
from coopofdma.cli import main

def read_and_cap(*args, read=files.read, **options):
    reading = read(*args, **options)
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 400_000_000,) * 2)
    return reading

files.read, edges.survey = read_and_cap, lambda *_, **__: sys.exit("began to solve")
sys.exit(main(["best-rates", "g.npz", "--duplex", "half", "--power", "1e3", "1e3"]))
"""
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "enough memory" in done.stderr


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve absent.csv", "absent.csv: No such file"),
        ("solve .", "directory|denied"),
        ("solve bad.csv --powers p.csv", "bad.csv, row 2, s12: -3 is negative"),
        ("solve g.csv --mu 1", "--mu"),
        ("solve g.csv --mu 0 0", "mu"),
        ("solve g.csv --power nan 1", "power"),
        ("solve g.csv --power -1e-3 1", "power of user 1"),
        ("solve g.csv --power 20dBm 20dBm", "noise needs one too"),
        ("region g.csv --noise -94dBm", "both powers need one"),
        ("solve g.csv --mu 1.79e308 1.79e308 --json", "--mu is so large"),
        ("solve g.csv --peak 23dBm 23dBm", "noise needs one too"),
        ("solve g.csv --peak -1 1", "peak of user 1"),
        ("solve g.csv --noise -94dBm --peak 23dBm inf", "neither a budget nor a peak"),
        ("solve g.csv --noise 1,2", "one value, or three"),
        ("solve g.csv --peak 2 2 --scheme intra", "--peak does not cover --scheme intra"),
        (
            "solve g.csv --non-coherent --scheme intra",
            "--non-coherent does not cover --scheme intra",
        ),
        ("solve g.csv --non-coherent --s4 optimal", "--non-coherent does not cover --s4 optimal"),
        ("region g.csv --non-coherent --method iterative", "--non-coherent .* --method iterative"),
        ("least-power g.csv --rates 5 5 --total", "cannot be reached with these budgets"),
        ("region g.csv --subchannel-width 0", "width must be above 0"),
        ("least-power g.csv --rates 1Mbit/s 0", "--subchannel-width"),
        ("best-rates g.csv --at-least 1MB/s 0 --subchannel-width 1MHz", "not '1MB/s'"),
        ("solve g.csv --name s10", "OURS=THEIRS"),
        ("solve g.csv --name s10=a --name s10=b", "s10 twice"),
        ("solve g.csv --scheme intra --method iterative", "--method iterative .* --scheme intra"),
        ("solve g.csv --powers ./g.csv", "is the input file"),
        ("solve g.csv --powers link.csv", "is the input file"),
        ("solve g.csv --powers p.xlsx", "ends in .csv"),
        ("solve g.csv --powers no/p.csv", "does not exist"),
        ("region g.csv --csv g.csv", "is the input file"),
        ("region g.csv --plot r.doc --csv r.csv", "ends in .png"),
        ("region g.csv --points 0", "points"),
        ("slove g.csv", "solve"),
    ],
)
def test_a_mistake_gives_one_message_and_changes_nothing(run, command, message):
    Path("bad.csv").write_text("s10,s20,s12,s21\n1,2,-3,4")
    os.link("g.csv", "link.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = run(command)
    assert (status, out, err.count("\n")) == (2, "", 1) and re.search(message, err)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("command", ["solve g.csv --powers", "region g.csv --points 5 --csv"])
def test_a_run_that_stops_short_says_so_and_writes_nothing(run, command):
    status, out, err = run(f"{command} out.csv --method subgradient --max-iterations 2")
    assert status == 1 and "R1" in out and "did not converge" in err and err.count("\n") == 1
    assert os.listdir() == ["g.csv"]


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        (OSError(errno.ENOSPC, "No space left"), 2, "r.png was not written: No space left"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failed_write_leaves_all_earlier_output_whole(run, monkeypatch, fault, status, message):
    def fail(figure, path, **options):
        path.write_text("half")
        raise fault

    monkeypatch.setattr(Figure, "savefig", fail)
    for name in ("r.csv", "r.png"):
        Path(name).write_text("earlier")
    outcome = run("region g.csv --points 5 --csv r.csv --plot r.png")
    assert outcome == (status, "", f"coopofdma: {message}.\n")
    assert sorted(os.listdir()) == ["g.csv", "r.csv", "r.png"]
    assert Path("r.csv").read_text() == Path("r.png").read_text() == "earlier"


def test_progress_shows_on_a_terminal_and_stays_out_of_the_result(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, out, err = run("solve g.csv --json")
    assert "Solving" in err and json.loads(out)["converged"]


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "coopofdma", "solve", CASES / "three-states.csv"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, re.sub(COMPILING, "", done.stderr)) == (141, "")


@pytest.mark.parametrize("value", ["-94dBm", "-1e-3", "-.5", "-inf"])
def test_argparse_still_lets_us_say_what_a_negative_number_is(value):
    assert _parser().parse_args(["solve", "g.csv", "--noise", value]).noise == value
