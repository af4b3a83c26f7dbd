"""A copy of the scenes in a folder of its own, and the program to run on them."""

import functools
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
import zlib
from dataclasses import dataclass
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
PICTURE = "100"
PAPER_TILE_BYTES = 4096
TYPE_BYTES = {"u8": 1, "u16": 2, "half": 2, "u32": 4, "float": 4}


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    statistics: dict

    @property
    def textures(self):
        return self.statistics["textures"]

    def total(self, count, wanted):
        """The sum of a count over the textures whose file names `wanted` accepts."""
        return sum(texture[count] for texture in self.textures["textures"] if wanted(Path(texture["name"]).name))


class Workshop:
    def __init__(self, texod, folder):
        self.texod, self.folder = texod, folder
        for name in ("scenes", "textures"):
            shutil.copytree(REPOSITORY / name, folder / name, dirs_exist_ok=True)

    def inner(self, name):
        return Workshop(self.texod, self.folder / name)

    def call(self, *arguments):
        command = [self.texod, "--quiet", *map(str, arguments)]
        return subprocess.run(command, cwd=self.folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    def info(self, texture):
        return json.loads(self.call("info", texture, "--json"))

    def render(self, scene, *flags):
        with tempfile.NamedTemporaryFile(dir=self.folder) as report:
            command = [self.texod, "--quiet", "render", scene, "--stats-json", report.name, *map(str, flags)]
            start = time.perf_counter()
            process = subprocess.Popen(command, cwd=self.folder)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                raise subprocess.CalledProcessError(process.returncode, command)
            statistics = json.loads(Path(report.name).read_text())
            return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024, statistics)

    @functools.cache
    def picture(self, scene, cache="1G"):
        """A scene's last frame alone. One thread makes the counts repeatable, and is what one processor was."""
        return self.render(scene, "--frames", PICTURE, "--threads", 1, "--cache-mb", cache)

    def variant(self, scene, scale=1, prefix=""):
        """Writes the scene with every Format scaled and `prefix` before it, and returns its path."""

        def scaled(match):
            return "Format %d %d" % (int(match[1]) * scale, int(match[2]) * scale)

        text = prefix + re.sub(r"Format (\d+) (\d+)", scaled, (self.folder / scene).read_text())
        path = Path(scene).with_stem(f"{Path(scene).stem}-{scale}-{zlib.crc32(prefix.encode()):x}")
        (self.folder / path).write_text(text)
        return str(path)

    def textures(self):
        return sorted((self.folder / "out/textures").glob("*.tod"))

    def copy_textures(self, other, flags=lambda info: None):
        """Gives another workshop these textures, made again with `flags` where there are any."""
        folder = other.folder / "out/textures"
        folder.mkdir(parents=True, exist_ok=True)
        for texture in self.textures():
            if chosen := flags(self.info(texture)):
                self.call("make", texture, "-o", folder / texture.name, "--update", *chosen)
            else:
                shutil.copy(texture, folder)


def source_bytes(info):
    return info["width"] * info["height"] * texel_bytes(info)


def texel_bytes(info):
    return info["channels"] * TYPE_BYTES[info["type"]]


def paper_tiles(info):
    """The flags for the largest square tiles that fit the paper's 4 KB."""
    side = max(side for side in (8, 16, 32, 64) if side * side * texel_bytes(info) <= PAPER_TILE_BYTES)
    return ["--tile", side]
