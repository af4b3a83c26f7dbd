#!/usr/bin/env python3
"""Takes a tile server, a farm and a viewer past each of their limits in docs/limits.md, under the cap of 1 GB.

Each must refuse by name within a second, and a server or a viewer must go on answering. They are started here, on free
ports of loopback.

Usage: benches/hostile/services.py [WORD...], after `cargo build --release`. TEXOD names another program.
"""
import contextlib
import json
import os
import resource
import socket
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from workshop import CAP_BYTES, TEXOD, each, run

GREETING = b"\x89TODNET\n" + struct.pack("<HHI", 1, 1, 60000)
PROOF, OPEN, TILES = 1, 2, 4
WORLD = "WorldBegin WorldEnd"


class Service:
    """A running `texod serve` or `texod view`, with a texture a.tod of noise, and the connections made to it."""

    def __init__(self, command, stack, scene=""):
        self.stack = stack
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (self.folder / "token").write_text("secret")
        (self.folder / "a.rib").write_text(scene)
        (self.folder / "a.pgm").write_bytes(b"P5 1024 1024 255\n" + os.urandom(1 << 20))
        subprocess.run([TEXOD, "make", "a.pgm"], cwd=self.folder, check=True)
        self.process = subprocess.Popen(
            [TEXOD, *command.split(), "--quiet", "--listen", "127.0.0.1:0"],
            cwd=self.folder,
            env={name: value for name, value in os.environ.items() if not name.startswith("TEXOD_")},
            stdout=subprocess.PIPE,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES)),
        )
        stack.callback(self.process.wait)
        stack.callback(self.process.kill)
        self.port = int(self.process.stdout.readline().strip(b"/\n").rsplit(b":", 1)[1])
        self.held = []
        stack.callback(self.release)

    def hold(self, message=b"", source="127.0.0.1"):
        """A connection that stays open, and whose replies are not read."""
        self.held.append(socket.create_connection(("127.0.0.1", self.port), 30, (source, 0)))
        self.held[-1].sendall(message)
        return self.held[-1]

    def release(self):
        while self.held:
            self.held.pop().close()

    def ask(self, message, source="127.0.0.1"):
        """All that comes back until the connection ends, and the seconds that it took."""
        start, reply = time.monotonic(), b""
        with contextlib.suppress(ConnectionError):
            connection = self.hold(message, source)
            while more := connection.recv(1 << 16):
                reply += more
        return reply.decode("latin-1"), time.monotonic() - start

    def is_well(self):
        """Whether it answers again once its clients have gone."""
        self.release()
        for _ in range(100):
            if self.process.poll() is None and self.ask(get("/absent"))[0].startswith("HTTP/1.1 404"):
                return True
            time.sleep(0.05)
        return False

    def peak_megabytes(self):
        return int(Path(f"/proc/{self.process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def frame(kind, body):
    return struct.pack("<III", len(body), 1, kind) + body


def text(string):
    return struct.pack("<Q", len(string)) + string


def tiles(server, numbers, limit=256 << 10):
    content = (server.folder / "a.tod").read_bytes()[32:48]
    counted = struct.pack(f"<{len(numbers) + 1}I", len(numbers), *numbers)
    return frame(TILES, struct.pack("<I", limit) + content + bytes(3) + text(b"a.tod") + counted)


def get(path, headers=""):
    return f"GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{headers}\r\n".encode()


def crowded(count, greeting, addresses=1):
    def ask(service):
        for number in range(count):
            connection = service.hold(greeting, f"127.0.0.{1 + number % addresses}")
            if greeting:
                connection.recv(1)
        return service.ask(b"", "127.0.0.1" if addresses == 1 else "127.0.0.99")

    return ask


def hoarded(connections, limit):
    """Clients ask for gigabytes that the cache does not hold, and read nothing. Another must still get its tile."""

    def ask(server):
        for number in range(connections):
            server.hold(GREETING + tiles(server, range(number % 64, number % 64 + (limit >> 13)), limit) * 64)
        time.sleep(3)
        start, connection = time.monotonic(), server.hold(GREETING + tiles(server, [200]))
        got = len(connection.makefile("rb").read(4096))
        return f"another client is served {got} bytes", time.monotonic() - start

    return ask


def unread_pictures(viewer):
    vast = get("/picture?width=4096&height=4096&zoom=1&y=1e6")
    for _ in range(40):
        viewer.hold(vast).recv(1)
    return viewer.ask(vast)


def notices(viewer):
    start = time.monotonic()
    while time.monotonic() < start + 5:
        if said := json.loads(viewer.ask(get("/residency"))[0].split("\r\n\r\n")[1])["notices"]:
            return said[0]["text"], time.monotonic() - start
        time.sleep(0.02)
    return "no notice", 5


def sends(message):
    return lambda service: service.ask(message)


MANY_NAMES = frame(OPEN, struct.pack("<IQBI", 1024, 0, 0, 257) + text(b"a") * 257)

# Each has what the answer must hold, the command, and what a client does.
SERVICES = {
    "server connections": ("limit of 8192 connections", "serve .", crowded(8192, GREETING, 8)),
    "server connections of one address": ("limit of 2048 connections", "serve .", crowded(2048, GREETING)),
    "server request": ("limit is 65536", "serve .", sends(GREETING + struct.pack("<III", 1 << 31, 1, OPEN))),
    "server proof": ("limit is 64", "serve . --token-file token", sends(GREETING + frame(PROOF, bytes(65)))),
    "server names": ("limit is 256", "serve .", sends(GREETING + MANY_NAMES)),
    "server tiles": ("limit is 256", "serve .", lambda server: server.ask(GREETING + tiles(server, [0] * 257))),
    "server stall": ("limit of 500ms", "serve . --stall-timeout 0.5", sends(GREETING + b"\1")),
    "server usual replies": ("served 4096", "serve . --cache-mb 64k", hoarded(300, 256 << 10)),
    "server large replies": ("served 4096", "serve . --cache-mb 64k", hoarded(100, 2 << 20)),
    "server HTTP bytes": ("limit of 8192 bytes", "serve .", sends(get("/health", f"A: {'b' * 9999}\r\n"))),
    "server HTTP headers": ("limit of 64 headers", "serve .", sends(get("/health", "A: b\r\n" * 65))),
    "viewer connections": ("limit of 64 connections", "view a.tod", crowded(64, b"")),
    "viewer request": ("limit of 16384 bytes", "view a.tod", sends(get("/", f"A: {'b' * 19999}\r\n"))),
    "viewer headers": ("limit of 64 headers", "view a.tod", sends(get("/", "A: b\r\n" * 65))),
    "viewer side": ("1..=8192", "view a.tod", sends(get("/picture?width=8193"))),
    "viewer pixels": ("limit of 16777216", "view a.tod", sends(get("/picture?width=8192&height=8192"))),
    "viewer unsent pictures": ("limit of 134217728", "view a.tod", unread_pictures),
    "viewer scene": ("limit is 16384", "view a.rib", notices, f"Format 16385 16 1 {WORLD}"),
}

FARMS = {
    "farm regions": ("65535", "farm a.rib --regions 65536", WORLD),
    "farm tasks": ("1000000", "farm a.rib --regions 65535", each(100, f"FrameBegin {{n}} {WORLD} FrameEnd")),
    "farm template path": ("1024", f"farm a.rib --openjd a.json --program /{'a/' * 600}texod", WORLD),
    "farm picture past memory": ("no memory", "farm a.rib --regions 1", f"Format 23000 23000 1 {WORLD}"),
    "threads": ("4096", "farm a.rib --threads 4097", WORLD),
}


def try_service(wanted, command, client, *scene):
    with contextlib.ExitStack() as stack:
        service = Service(command, stack, *scene)
        reply, seconds = client(service)
        is_well = service.is_well()
        return wanted in reply and is_well, seconds, service.peak_megabytes() if is_well else 0, reply


def try_farm(wanted, command, scene):
    got = run(command, {"a.rib": scene})
    return got.status in (1, 2) and wanted in got.messages, got.seconds, got.megabytes, got.messages[got.messages.find("error") :].split("\n")[0]


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_NOFILE, [resource.getrlimit(resource.RLIMIT_NOFILE)[1]] * 2)
    failures = 0
    for attempt, cases in (try_service, SERVICES), (try_farm, FARMS):
        for name, case in cases.items():
            if len(sys.argv) == 1 or any(word in name for word in sys.argv[1:]):
                is_refused, seconds, megabytes, reply = attempt(*case)
                failures += not is_refused or seconds > 1
                verdict = "FAIL" if not is_refused else "slow" if seconds > 1 else "ok"
                last = "".join(c if " " <= c <= "~" else "\n" for c in reply).strip().split("\n")[-1][-90:]
                print(f"{verdict:5}{name:34}{seconds:6.2f} s{megabytes:5.0f} MB  {last}", flush=True)
    sys.exit(failures > 0)
