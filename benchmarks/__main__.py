import argparse
import compileall
import os
import platform
import tempfile
from importlib import import_module
from pathlib import Path

import tcaart
from tcaart.runtime import simd, threads

SUITES = [
    "automaton",
    "diffusion",
    "equations",
    "steady",
    "make",
    "export",
    "printing",
    "skins",
    "laser",
    "textures",
    "ruffle",
    "voxels",
    "libraries",
    "pictures",
    "photo",
    "halftone",
    "gallery",
    "editions",
    "studio",
    "naming",
    "sweep",
    "directing",
    "growth",
]

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("suites", nargs="*", metavar="NAME", help=f"any of {', '.join(SUITES)}")
parser.add_argument("--threads", type=int, default=threads.count(), help="for both sides")
options = parser.parse_args()
if unknown := set(options.suites) - set(SUITES):
    parser.error(f"there is no suite {unknown.pop()}")
os.environ["TCAART_THREADS"] = str(options.threads)
compileall.compile_dir(Path(tcaart.__file__).parent, quiet=1)
suites = [import_module(f"benchmarks.{name}") for name in options.suites or SUITES]
print(f"{simd.PROCESSOR}, Python {platform.python_version()}, {options.threads} threads\n")
print("| Work | tcaart | Peer | Ratio | Target | |\n|---|---|---|---|---|---|")
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for suite in suites:
        suite.run()
