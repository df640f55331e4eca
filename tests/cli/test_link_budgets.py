"""Link budgets with a slip get a warning that names it, and sound ones get none."""

import json
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SLIPS = ROOT / "tests/cases/slips"
ROWS = json.loads((SLIPS / "expected.json").read_text())


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['options'][1]}")
def test_the_shared_cases(run, row):
    status, out, err = run(
        shlex.join(["solve", str(SLIPS / row["file"]), *row["options"], "--json"])
    )
    assert status == 0
    if "value" in row:
        assert json.loads(out)["value"] == pytest.approx(row["value"], abs=1e-5)
        assert row["never_says"] not in err
    else:
        assert err.count("warning") == 1 and row["message_names"] in err.replace(str(SLIPS), "")


def test_a_scenario_is_not_taken_for_a_channel_file(run):
    status, _, err = run(shlex.join(["solve", str(ROOT / "scenarios/uplink.yml")]))
    assert status == 2 and "is a scenario, not a channel file" in err
    assert "-p scenario" in err and "--name" not in err
