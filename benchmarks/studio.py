"""The studio through its socket: a change's first frame, a drag, memory, and variations."""

import json
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
from websockets.sync.client import connect

from benchmarks import timing

PIECES = {
    "labyrinth": ("model.ri", 8),
    "lace": ("skin.wavelength", 6),
    "leopard": ("skin.wavelength", 6.4),
    "lace-vase": ("model.ri", 6),
    "fhn-double-gyroid": ("model.beta", 0.04),
    "gray-scott-coral": ("model.F", 0.025),
    "halftone": ("model.ri", 2.2),
}


def unpacked(packet):
    return json.loads(packet[4 : 4 + int.from_bytes(packet[:4], "little")])


class Page:
    def __init__(self, socket, server):
        self.socket, self.server, self.revision = socket, server, 0

    def turn(self, path, value, gesture=""):
        request = {"do": "set", "by": "dial", "changes": {path: value}, "gesture": gesture}
        self.socket.send(json.dumps(request))

    def until(self, wanted):
        while True:
            message = unpacked(self.socket.recv(120))
            if message["kind"] == "frame":
                self.socket.send('{"do": "drawn"}')
            elif message["kind"] == "state":
                assert not message["problem"], message["problem"]
                self.revision = message["revision"]
            if wanted(message):
                return message

    def rest(self):
        self.until(
            lambda m: m["kind"] == "status" and not m["stage"] and m["revision"] == self.revision
        )

    def first_frame(self, path, value):
        began = time.perf_counter()
        self.turn(path, value)
        self.until(lambda message: message["kind"] == "frame")
        return time.perf_counter() - began

    def variations(self):
        """The wait for the pictures of all twelve. Their verdicts follow."""
        began, pictures = time.perf_counter(), set()
        self.socket.send('{"do": "vary"}')
        while len(pictures) < 12:
            message = self.until(lambda m: m["kind"] == "cell" or m.get("isDone"))
            assert "image" in message, message
            pictures.add(message["index"])
        return time.perf_counter() - began

    def memory(self):
        return sum(each.memory_info().rss for each in (self.server, *self.server.children()))


@contextmanager
def studio(source):
    command = [sys.executable, "-m", "tcaart", "studio", source, "--no-browser", "-o", "work"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    try:
        address = server.stdout.readline().strip().replace("http", "ws") + "socket"
        with connect(address, max_size=None, proxy=None) as socket:
            (page := Page(socket, psutil.Process(server.pid))).rest()
            yield page
    finally:
        server.terminate()
        server.wait()


def first_frames(preset, path, values, target):
    """Print the median wait for a frame after each change."""
    waits = []
    with studio(preset) as page:
        for value in values:
            waits.append(page.first_frame(path, value))
            page.rest()
    wait = statistics.median(waits)
    timing.row(
        f"Studio: first frame of `{preset}`, in s", timing.seconds(wait), "", wait, target, True
    )


def run():
    for name, (path, usual) in PIECES.items():
        timing.command(f"make {name}")
        made = timing.command(f"make {name}", rounds=3)[0]
        with studio(name) as page:
            waits = []
            for turn in range(1, 8):
                waits.append(page.first_frame(path, usual * (1 + 0.003 * turn)))
                page.rest()
            wait = statistics.median(waits)
            timing.faster(f"Studio: first frame of `{name}`", wait, made, "`make`", 20)
            drag = _after_a_drag(page, path, usual)
            timing.costs("The same, after a drag of 100 events", drag, wait, "one change", 3)
            if name == "labyrinth":
                early, late = (_after_changes(page, path, usual, count) for count in (100, 900))
                ours, peer = f"{late / 1e6:.0f} MB", f"after 100, {early / 1e6:.0f} MB"
                timing.row(
                    "Studio: memory after 1,000 changes", ours, peer, late / early, 1.1, True
                )
            timing.costs(f"Studio: 12 variations of `{name}`", page.variations(), made, "`make`", 3)


def _after_a_drag(page, path, usual):
    """Events come sixty times a second. From the last one, to the frame that shows it."""
    for event in range(99):
        page.turn(path, usual * (1 + 0.0004 * event), "drag")
        try:
            while unpacked(page.socket.recv(1 / 60))["kind"] != "frame":
                pass
            page.socket.send('{"do": "drawn"}')
        except TimeoutError:
            pass
    began = time.perf_counter()
    page.turn(path, usual * 1.04, "end")
    last = page.until(lambda message: message.get("gesture") == "end")["revision"]
    page.until(lambda message: message["kind"] == "status" and message["revision"] == last)
    page.until(lambda message: message["kind"] == "frame")
    waited = time.perf_counter() - began
    page.rest()
    return waited


def _after_changes(page, path, usual, count):
    """Each is shown, and every twentieth is left to become sharp and be judged."""
    for change in range(1, count + 1):
        page.first_frame(path, usual - 1 + change % 97 / 50)
        if change % 20 == 0:
            page.rest()
    return page.memory()
