"""Absurd numbers, damaged files and full disks end in a message that names the cause."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

import metaseq as ms
from tests.support import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
CUTS = "Label,Length,Qty\nA,1400,12\nB,2150,6\n"
JOBS = "job,time (h),quantity,tools\nA,1:30,2,T1 T2\nB,3,1,T3\n"
COMMANDS = [
    (CUTS, "solve FILE --stock-length 6000 --kerf 3 --saw-capacity 2 --max-open-stacks 2 --min-remnant 9 --instance 1"),
    (CUTS, "solve FILE --stock-length 3000,60 --seed 1 --workers 1 --patience 4 --time-limit 1 --target 1"),
    (JOBS, "solve FILE --machines 2 --capacity 3 --switch-time 1 --evaluations 9"),
    (JOBS, "solve FILE --capacity 3 --method ils --set improve.0.sample=1 --set perturb.fraction=1"),
    ("c = 2;\np = 2;\norders = [| 1, 0 | 0, 1 |];\n", "solve FILE"),
    ("2\n10\n3 4\n5 1\n", "solve FILE --problem cutting"),
]


def with_long_numbers(text):
    for match in re.finditer("[0-9]+", text):
        for digits in 30, 400, 5000:
            yield text[: match.start()] + "7" * digits + text[match.end() :]


@pytest.mark.parametrize(("text", "command"), COMMANDS, ids=range(len(COMMANDS)))
@pytest.mark.slow
def test_a_number_of_very_many_digits(cli, text, command, tmp_path):
    def run(text, command):
        (tmp_path / "input.txt").write_text(text)
        return cli(*command.replace("FILE", str(tmp_path / "input.txt")).split(), "--iterations", 1)

    cases = [(changed, command) for changed in with_long_numbers(text)]
    cases += [(text, changed) for changed in with_long_numbers(command)]
    assert {run(*case).code for case in cases} <= {0, 2}
    assert "Qty" not in text or run(text.replace("12", "7" * 5000), command).code == 2


def test_a_quantity_of_very_many_digits_from_python():
    with pytest.raises(ms.InputError, match="more than 300 digits"):
        ms.Cutting([("a", 1, 10**5000)], 10)


def spoilt(text):
    """A JSON file cut short, of another kind, and with each key missing or of another type."""
    yield from ("", text[: len(text) // 2], "[]", "null", "{}", "[" * 100_000)
    stored = json.loads(text)
    for key, value in stored.items():
        yield json.dumps({other: stored[other] for other in stored if other != key})
        for wrong in None, "text", -1, [[]], {"a": []}, {"a": {"b": None}}:
            if wrong != value:
                yield json.dumps(stored | {key: wrong})


@pytest.mark.parametrize(
    "command", ["status OUT", "merge OUT --out NEW", "run TOML --out OUT --dry-run", "run TOML --out OUT"]
)
@pytest.mark.slow
def test_a_damaged_campaign_json(cli, command, tmp_path):
    folder = shutil.copytree(FIXTURES / "format-3", tmp_path / "copy")
    places = {"OUT": folder / "campaign", "NEW": tmp_path / "new", "TOML": folder / "campaign.toml"}
    path, refused = folder / "campaign" / "campaign.json", 0
    for text in spoilt(path.read_text()):
        path.write_text(text)
        ended = cli(*(places.get(word, word) for word in command.split()))
        assert ended.code == 0 or (ended.code == 2 and "campaign.json is damaged" in ended.err), text
        refused += ended.code == 2
    assert refused > 40


@pytest.mark.slow
def test_a_damaged_study_json(cli, tmp_path, monkeypatch):
    folder = shutil.copytree(FIXTURES / "format-3", tmp_path / "copy")
    command, path = ("tune", folder / "study.toml", "--out", folder / "study"), folder / "study" / "study.json"

    def refuse(*_):
        raise ms.InputError("it has been accepted")

    monkeypatch.setattr("metaseq.tune.study.open_store", refuse)
    for text in spoilt(path.read_text()):
        path.write_text(text)
        assert cli(*command).code == 2
    path.write_text("{")
    assert "move it away" in cli(*command).err
    path.unlink()
    assert "it has been accepted" in cli(*command).err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
@pytest.mark.parametrize("stream", ["stdout", "stderr"])
@pytest.mark.slow
def test_a_full_stream_loses_no_plan(stream, tmp_path):
    (tmp_path / "cuts.csv").write_text(CUTS)
    command = [sys.executable, "-m", "metaseq", "solve", "cuts.csv", "--stock-length", "6000", "--output", "plan.json"]
    with open("/dev/full", "w") as full:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: full}
        ended = subprocess.run([*command, "--iterations", "1"], cwd=tmp_path, text=True, **streams)
    if stream == "stdout":
        assert ended.returncode == 2
        assert ended.stderr.endswith("error: cannot write to standard output: No space left on device\n")
    else:
        assert (ended.returncode, "cost" in ended.stdout) == (0, True)
    assert json.loads((tmp_path / "plan.json").read_text())["feasible"]
