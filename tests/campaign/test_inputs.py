"""What a user's code reads while it runs is seen, whichever way it goes about it."""

import configparser
import contextlib
import json
import os
import sqlite3
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

import metaseq as ms
from metaseq.basics.identity.fingerprint import Fingerprint
from metaseq.basics.identity.watching import watching
from metaseq.campaign.inputs import Inputs, merge_records, mixed_files
from tests.ray_cluster import finish, start

fetch = np.loadtxt


def by_configparser():
    return configparser.ConfigParser().read("rate.ini")


def by_an_alias():
    return fetch("rate.ini", str)


def by_a_program():
    return subprocess.run(["cat", "rate.ini"], capture_output=True)


def by_a_shell():
    return subprocess.getoutput("cat 'rate.ini' | head")


def by_a_database():
    sqlite3.connect("rate.ini").close()


def only_its_own_files():
    import colorsys  # noqa: F401

    with open("log.txt", "a") as log:
        log.write("called")
    with contextlib.suppress(ValueError):
        sqlite3.connect("no\0name")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scratch").write_text("1")
        return Path(folder, "scratch").read_text(), Path("log.txt").read_text()


@pytest.fixture
def rate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(value):
        (tmp_path / "rate.ini").write_text(f"[rate{value}]\n")
        os.utime(tmp_path / "rate.ini", (value, value))

    write(1)
    return write


def manifest_after(function, manifest=None):
    inputs = Inputs(manifest or {})
    with watching() as reads:
        function()
    inputs.add([Fingerprint(function)], reads)
    return json.loads(json.dumps({"inputs": inputs.records}))


def digest(function, manifest):
    return Inputs(manifest).applied(Fingerprint(function)).digest


@pytest.mark.parametrize("function", [by_configparser, by_an_alias, by_a_program, by_a_shell, by_a_database])
def test_a_file_counts_once_it_differs_from_what_was_first_seen(function, rate):
    manifest, digests = manifest_after(function), []
    for value in 1, 2, 3, 1:
        rate(value)
        digests.append(digest(function, manifest))
        manifest = manifest_after(function, manifest)
    assert digests[0] == digests[3] == Fingerprint(function).digest
    assert len(set(digests)) == 3


def test_a_file_that_appears_counts_and_one_that_is_gone_is_named(rate):
    present = manifest_after(by_configparser)
    os.remove("rate.ini")
    absent, code = manifest_after(by_configparser), Fingerprint(by_configparser)
    assert digest(by_configparser, present) == digest(by_configparser, absent) == code.digest
    assert "reads rate.ini, which is not on this machine" in next(Inputs(present).doubts(code))
    rate(1)
    assert digest(by_configparser, absent) != code.digest


def test_a_program_stays_a_doubt(rate):
    (doubt,) = Inputs(manifest_after(by_a_program)).doubts(Fingerprint(by_a_program))
    assert doubt.endswith("by_a_program starts the program cat")


def test_what_a_run_writes_or_imports_is_no_input(rate):
    assert manifest_after(only_its_own_files) == {"inputs": {}}


def test_runs_that_have_seen_two_versions_of_a_file_are_all_made_again(rate):
    first = manifest_after(by_configparser)
    rate(2)
    records, differing = merge_records(first["inputs"], manifest_after(by_configparser)["inputs"])
    assert differing == ["rate.ini"]
    stored = Fingerprint(by_configparser)
    for code, mixed in (stored, ["rate.ini"]), (Inputs({"inputs": records}).applied(stored), []):
        assert mixed_files({"inputs": records, "method_code": {"own": {"pieces": code.pieces}}}) == mixed
    for value in 1, 2:
        rate(value)
        assert digest(by_configparser, {"inputs": records}) != Fingerprint(by_configparser).digest


OWN = """import configparser, functools, pathlib
import metaseq as ms

@functools.cache
def setting(name):
    parser = configparser.ConfigParser()
    parser.read(pathlib.Path(__file__).with_name(f"{name}.ini"))
    return parser.getint("shop", "value")

def cost(data, order):
    return setting("rate") * (data + order[0])

def instances():
    return [ms.CustomProblem(cost, offset, 3, compile=False, name=str(offset)) for offset in (1, 2)]

class Rolled(ms.Construction):
    def build(self, search):
        return [(position + setting("rate")) % 3 for position in range(3)]
"""
CAMPAIGN = """factory = "reading_shop:instances"
[methods.exact]
[methods.own]
method = "reading_shop:Rolled"
"""


@pytest.mark.slow
def test_a_campaign_makes_the_runs_again_whose_file_has_changed(cluster, tmp_path):
    # A worker that imports the module from the driver's copy has no `__file__` to start from.
    (tmp_path / "reading_shop.py").write_text(OWN.replace("__file__", repr(str(tmp_path / "reading_shop.py"))))
    (tmp_path / "campaign.toml").write_text(CAMPAIGN)

    def run(value):
        (tmp_path / "rate.ini").write_text(f"[shop]\nvalue = {value}\n")
        code, _, err = finish(start("run", tmp_path / "campaign.toml", "--out", tmp_path / "out", cluster=cluster))
        assert code == 0, err
        return err, sorted(ms.load_runs(tmp_path / "out", current=True)["cost"].to_pylist())

    said, costs = run(3)
    assert ("reading_shop.setting reads rate.ini" in said, costs) == (True, [3, 3, 6, 6])
    said, costs = run(10)
    assert ("rate.ini changed" in said, "4 runs made" in said, costs) == (True, True, [10, 20, 20, 30])
    said, costs = run(3)
    assert ("0 runs made" in said, costs) == (True, [3, 3, 6, 6])
