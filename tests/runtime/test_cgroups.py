import math
from pathlib import Path

import pytest

from tcaart.runtime import cgroups, memory, threads

JOB = {"slurm/job/memory.max": "3000000000", "slurm/job/step/memory.max": "max"}
JOB |= {"slurm/cpu.max": "800000 100000", "slurm/job/cpu.max": "50000 100000"}
OLDER = {"memory/job/memory.limit_in_bytes": "3000000000", "cpu,cpuacct/cpu.cfs_quota_us": "-1"}
OLDER |= {f"cpu,cpuacct/{group}cpu.cfs_period_us": "100000" for group in ("", "job/")}
OLDER |= {"cpu,cpuacct/job/cpu.cfs_quota_us": "50000"}


@pytest.fixture
def within(monkeypatch):
    def within(membership, limits):
        for name, text in {"own": membership, **limits}.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(f"{text}\n")
        monkeypatch.setattr(cgroups, "_MEMBERSHIP", Path("own"))
        monkeypatch.setattr(cgroups, "_ROOT", Path())
        for name in ("memory", "cores"):
            monkeypatch.setattr(cgroups, name, getattr(cgroups, name).__wrapped__)

    return within


@pytest.mark.parametrize(
    ("membership", "limits"),
    [("0::/slurm/job/step", JOB), ("5:memory:/job/step\n3:cpu,cpuacct:/job\n0::/", OLDER)],
)
def test_the_tightest_group_above_the_process_holds(within, monkeypatch, membership, limits):
    within(membership, limits)
    monkeypatch.delenv("TCAART_THREADS")
    assert (cgroups.memory(), cgroups.cores()) == (3e9, 0.5)
    assert memory.free() < 3e9 and threads.count() == 1


def test_a_group_without_limits_sets_none(within):
    within("0::/", {"memory.max": "max", "cpu.max": "max 100000"})
    assert cgroups.memory() == cgroups.cores() == math.inf
