import os

import pytest

from metaseq.cluster import machine

MB = 2**20


@pytest.fixture
def groups(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")

    def lay(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(text))

    return lay


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({}, 8),
        ({"own": "0::/a/b", "a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, 2),
        ({"own": "0::/", "cpu.max": "50000 100000"}, 1),
        ({"own": "3:cpu,cpuacct:/a", "cpu,cpuacct/cpu.cfs_quota_us": 3000, "cpu,cpuacct/cpu.cfs_period_us": 1000}, 3),
        ({"own": "3:cpu:/", "cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 1000}, 8),
    ],
)
def test_usable_cpus(groups, files, cpus):
    groups(files)
    assert machine.usable_cpus() == cpus


def test_a_containers_memory_limits_the_object_store(groups):
    groups({"own": "0::/", "memory.max": 300 * MB, "memory.stat": f"anon {100 * MB}\nfile {150 * MB}"})
    assert machine.free_memory() == 200 * MB
    assert machine.object_store_bytes(machine.free_memory()) == 80 * MB
