import compileall
import functools
import gc
import os
import shutil
import signal
import tempfile

import pytest
import typer
from hypothesis import HealthCheck, settings

from tcaart import cli

UNWANTED_FEATURES = [
    # Each new window would load these pages of Chromium's own, at a second of work.
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "PreloadTopChromeWebUI", "InitialWebUI"),
    *("WebUIReloadButton", "SpareRendererForSitePerProcess"),
    # This list takes the place of Playwright's. These of it keep Chromium quiet and predictable.
    *("MediaRouter", "OptimizationHints", "NetworkTimeServiceQuerying", "PreconnectToSearch"),
    *("AimEnabled", "LensOverlay", "Translate", "HttpsUpgrades", "PaintHolding"),
    *("HttpsFirstBalancedModeAutoEnable", "DestroyProfileOnBrowserClose"),
    *("AvoidUnnecessaryBeforeUnloadCheckSync", "AvoidCorsURLLoaderRestartOnRedirect"),
]
FLAGS = [
    f"--disable-features={','.join(UNWANTED_FEATURES)}",
    "--disable-gpu-compositing",  # Only WebGL need go through the emulated GPU.
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]

# The tests share the cores among processes. Those about threads set their own number.
os.environ.setdefault("TCAART_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# As the command does: compiling makes many objects, and searching them for garbage is slow.
gc.set_threshold(200_000)
# Typer would read every command's signature again for each command line.
typer.main.get_command = functools.cache(typer.main.get_command)
# A shell's background job ignores Ctrl-C, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    """A folder that the processes of this run share, and bytecode for those that tests start."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(config.rootpath / "tcaart", quiet=2)
        folder = tempfile.TemporaryDirectory(prefix="tcaart-tests-")
        os.environ["GROWN_PRESETS"] = folder.name
        os.environ["XDG_CACHE_HOME"] = folder.name
        config.add_cleanup(folder.cleanup)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Run a command line in this process. Returns its output, having checked its exit status."""

    def run(line, status=0):
        capsys.readouterr()
        code = cli.run(line.split() if isinstance(line, str) else line)
        output = capsys.readouterr()
        assert code == status, output.err
        return output

    return run


@pytest.fixture
def refused(run):
    """Run a command line that must be refused in one line, and return that line."""

    def refused(line, status=2):
        lines = [text for text in run(line, status).err.splitlines() if "Compiling" not in text]
        assert len(lines) == 1 and lines[0].startswith("Error: "), lines
        return lines[0]

    return refused


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def local_cluster(tmp_path):
    """Starts a Dask cluster on loopback, with these settings for its scheduler."""
    distributed = pytest.importorskip("distributed")

    def start(workers, threads, **scheduler):
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"} | scheduler,
            local_directory=tmp_path / "dask",
        )

    return start
