import http.client
import json
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import forked
import pytest
from websockets.sync.client import connect

CUBE = """\
title = "Small cube"

[model]
name = "young"  # a comment of the user's
ri = 4
ro = 5

[grid]
shape = 32

[picture]
size = 64
frames = 3
"""
PLANE = (
    CUBE.replace("cube", "plane").replace("32", "[64, 64]").replace("ro = 5", "ro = 7\nfill = 0.4")
)
CUBE = CUBE.replace("[picture]", "[form]\nrefine = 2\n\n[picture]")
BALL = """\
title = "Small ball"
model = { name = "young", ri = 6, ro = 10, fill = 0.7 }
skin = { shape = "ball", size = 30, wavelength = 7 }
run = { steps = 20 }
picture = { size = 64 }
"""


def in_a_new_interpreter(arguments, folder, log):
    with log.open("a") as errors:
        command = [sys.executable, "-m", "tcaart", *arguments]
        return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=errors)


class Server:
    """The real command, in a process of its own."""

    def __init__(self, *arguments, folder=".", start=forked.Command):
        self.folder, self.root = Path(folder), Path(folder, "out/studio")
        self.log = self.folder / "server.log"
        self.process = start(["studio", "--no-browser", *arguments], folder, self.log)
        self.address = self.process.stdout.readline().decode().strip()
        self.parts = urlsplit(self.address)
        self.sockets = ExitStack()

    def http(self, path="", method="GET", body=None, **headers):
        link = http.client.HTTPConnection(self.parts.hostname, self.parts.port, timeout=60)
        link.request(method, path if path[:1] == "/" else self.parts.path + path, body, headers)
        with link.getresponse() as answer:
            answer.body = answer.read()
        link.close()
        return answer

    def drop(self, name, data, **more):
        return self.http(f"drop?{urlencode({'name': name} | more)}", "PUT", data)

    def page(self, address=None, **options):
        address = (address or self.address).replace("http", "ws") + "socket"
        self.sockets.close()
        # With a full queue of unread messages, closing the socket would wait ten seconds.
        socket = connect(address, max_size=None, max_queue=None, proxy=None, **options)
        return Page(self.sockets.enter_context(socket))

    def stop(self):
        self.sockets.close()
        self.process.terminate()
        self.process.wait()
        self.process.stdout.close()
        assert "Traceback" not in self.log.read_text()


def unpacked(packet):
    end = 4 + int.from_bytes(packet[:4], "little")

    def followed(table):
        span = table.get("$bytes")
        return packet[end + span[0] : end + span[1]] if span else table

    return json.loads(packet[4:end], object_hook=followed)


class Page:
    """Speaks as the page does. `last` holds the newest message of each kind."""

    def __init__(self, socket):
        self.socket, self.last, self.heard, self.count = socket, {}, [], 0
        self.send("viewport", pixels=[64, 64])
        self.until("state")

    def send(self, do, **fields):
        self.socket.send(json.dumps({"do": do} | fields))

    def until(self, kind, wanted=bool, seconds=120):
        while True:
            message = unpacked(self.socket.recv(seconds))
            self.last[message["kind"]] = message
            self.heard.append(message)
            if message["kind"] == "frame":
                self.send("drawn")
            if message["kind"] == kind and wanted(message):
                return message

    def edit(self, do, **fields):
        """Returns the state that follows."""
        self.count += 1
        gesture = f"edit {self.count}"
        self.send(do, gesture=gesture, **fields)
        return self.until("state", lambda state: state["gesture"] == gesture)

    def write(self, text):
        return self.edit("write", text=text)

    def set(self, changes, **fields):
        return self.edit("set", changes=changes, **fields)

    def rest(self):
        """Until the newest recipe has been judged, or has failed."""

        def is_done(status):
            return (
                status
                and not status["stage"]
                and status["revision"] >= self.last["state"]["revision"]
            )

        if not is_done(self.last.get("status")):
            self.until("status", is_done)
        with suppress(TimeoutError):  # What is on its way.
            self.until(None, seconds=0.2)
        return self.last["state"]


@pytest.fixture
def texts():
    return {"cube": CUBE, "plane": PLANE, "ball": BALL}


@pytest.fixture
def studio():
    """Starts servers in the test's own folder."""
    with ExitStack() as stack:

        def start(*arguments):
            stack.callback((server := Server(*arguments)).stop)
            return server

        yield start


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One that tests share, since it takes some seconds to warm."""
    yield (server := Server(folder=tmp_path_factory.mktemp("studio"), start=in_a_new_interpreter))
    server.stop()
