import os
import shutil
import subprocess
import sys
from pathlib import Path

import grimp
import pytest

import tcaart
from tcaart.runtime import jit, kernel_cache

PACKAGE = Path(tcaart.__file__).parent
SCRIPT = """
import numpy as np
from tcaart.example import scale
print(scale(7), sum(scale.stats.cache_hits.values()))
"""


@pytest.fixture
def kernel():
    """Runs a kernel in a new process. Its factor comes by way of two other files."""
    shutil.copytree(PACKAGE, "tcaart", ignore=shutil.ignore_patterns("__pycache__"))
    Path("tcaart/far.py").write_text("BLOCK = 2\n")
    Path("tcaart/near.py").write_text("from tcaart.far import (\n    BLOCK,\n)\n")
    Path("tcaart/example.py").write_text(
        "from tcaart.runtime import jit\nfrom tcaart.near import BLOCK\n"
        "@jit.kernel\ndef scale(n):\n    return BLOCK * n\n"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1"}

    def kernel():
        command = [sys.executable, "-c", SCRIPT]
        value, hits = subprocess.check_output(command, env=environment, text=True).split()
        return int(value), "cached" if int(hits) else "compiled"

    return kernel


def test_a_constant_two_files_away_is_not_stale(kernel):
    assert [kernel(), kernel()] == [(14, "compiled"), (14, "cached")]
    Path("tcaart/far.py").write_text("BLOCK = 3\n")
    assert kernel() == (21, "compiled")


def test_a_damaged_file_is_compiled_again_and_replaced(kernel):
    kernel()
    for suffix, damage in ((".nbi", lambda data: data[:40]), (".nbc", lambda data: data[::-1])):
        [file] = Path("cache").rglob(f"*{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert kernel() == (14, "compiled")
    assert kernel() == (14, "cached")


def test_the_sources_are_those_that_an_import_graph_gives():
    graph = grimp.build_graph("tcaart", cache_dir=None)

    def file_of(module):
        path = PACKAGE.parent / module.replace(".", "/")
        return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")

    for module in graph.modules:
        wanted = {file_of(name) for name in graph.find_upstream_modules(module) | {module}}
        assert kernel_cache.sources_of(file_of(module)) == wanted, module


def test_a_kernel_runs_where_it_cannot_be_cached():
    def double(n):
        return 2 * n

    double.__code__ = double.__code__.replace(co_filename="/nowhere/kernel.py")
    assert jit.kernel(double)(21) == 42
