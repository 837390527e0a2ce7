"""The command in a process of its own, forked from one that has done its slow imports."""

import multiprocessing
import os
import sys
from pathlib import Path

from tcaart import cli

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tcaart.cli", "tcaart.studio.server"])


class Command:
    """As much of a `subprocess.Popen` as the tests use. Its errors are appended to `log`."""

    def __init__(self, arguments, folder, log):
        ours, theirs = _FORKS.Pipe(duplex=False)
        with ours, theirs:
            places = Path(folder).absolute(), Path(log).absolute()
            self._process = _FORKS.Process(target=_main, args=(arguments, *places, theirs))
            self._process.start()
            self.stdout = os.fdopen(os.dup(ours.fileno()), "rb")
        self.pid, self.wait = self._process.pid, self._process.join
        self.terminate, self.kill = self._process.terminate, self._process.kill


def _main(arguments, folder, log, output):
    os.chdir(folder)
    with output, log.open("a") as errors:
        os.dup2(output.fileno(), 1)
        os.dup2(errors.fileno(), 2)
    sys.argv[1:] = arguments
    cli.main()
