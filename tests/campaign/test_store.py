import shutil
import threading

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import metaseq as ms
from metaseq.campaign import store as stores
from metaseq.campaign.parts import Parts
from metaseq.campaign.plan import make_plan
from metaseq.campaign.schema import TRACES
from tests.support import ROOT

MANIFEST = {"name": "test", "methods": [], "groups": [], "references": {}, "published": {}}
FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"


@pytest.fixture(autouse=True)
def _flush_at_once(monkeypatch):
    monkeypatch.setattr(stores, "_FLUSH_SECONDS", 0)


def add(store, numbers):
    for number in numbers:
        store.add({"run": str(number), "seed": number}, [(0.1, 0, 5.0)])
        store.flush()


def seeds(folder):
    return ms.load_runs(folder)["seed"].to_pylist()


def test_a_reader_sees_each_row_once_while_files_are_merged(tmp_path):
    with stores.open_store(tmp_path, MANIFEST) as store:
        writer = threading.Thread(target=add, args=(store, range(100)))
        writer.start()
        while writer.is_alive():
            assert (seen := seeds(tmp_path)) == list(range(len(seen)))
    assert len(list((tmp_path / "runs").iterdir())) == 1
    assert len(pq.read_table(tmp_path / "runs")) == len(pq.read_table(tmp_path / "traces")) == 100


def test_a_crash_in_the_middle_of_a_merge_or_a_write_harms_nothing(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Parts, "tidy", lambda *arguments, **options: None)
        with stores.open_store(tmp_path, MANIFEST) as store:
            add(store, range(3))
    (tmp_path / "runs" / ".torn.draft").write_bytes(b"PAR1")
    orphan = pa.Table.from_pylist([{"run": "lost", "cost": 1}], TRACES)
    pq.write_table(orphan, tmp_path / "traces" / "00000004-00000004.parquet")
    assert seeds(tmp_path) == [0, 1, 2]
    with stores.open_store(tmp_path, MANIFEST):
        assert len(pq.read_table(tmp_path / "runs")) == len(pq.read_table(tmp_path / "traces")) == 3


def test_damage_and_later_formats_are_named(tmp_path):
    with stores.open_store(tmp_path, MANIFEST) as store:
        add(store, [0])
    (part,) = (tmp_path / "runs").iterdir()
    pq.write_table(pq.read_table(part).replace_schema_metadata({"metaseq.format": "2"}), part)
    with pytest.raises(ms.StorageError, match="has format 2"):
        ms.load_runs(tmp_path)
    part.write_bytes(b"torn")
    with pytest.raises(ms.StorageError, match=f"{part.name} is damaged"):
        ms.load_runs(tmp_path)


def test_format_1_still_opens_and_its_runs_are_still_recognised(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "campaign", tmp_path / "campaign")
    runs = ms.load_runs(folder).sort_by([("method", "ascending"), ("seed", "ascending")])
    assert runs.select(["method", "seed", "status", "cost"]).to_pydict() == {
        "method": ["greedy", "greedy", "ils", "ils"],
        "seed": [0, 1, 0, 1],
        "status": ["ok"] * 4,
        "cost": [3, 3, 3, 3],
    }
    assert set(ms.load_traces(folder)["run"].to_pylist()) == set(runs["run"].to_pylist())
    assert {run.id for run in make_plan(ms.Campaign.from_toml(FORMAT_1 / "campaign.toml")).runs()} == set(
        runs["run"].to_pylist()
    )
    assert "greedy" in ms.write_report(folder).read_text("utf-8")
