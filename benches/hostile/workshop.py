"""Runs the program on generated files in a scratch folder, under a cap of 1 GB on its address space."""
import os
import resource
import shlex
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

TEXOD = Path(os.environ.get("TEXOD", Path(__file__).parents[2] / "target/release/texod")).resolve()
CAP_BYTES = 1 << 30
CAP_SECONDS = int(os.environ.get("CAP_SECONDS", 20))


class Outcome(NamedTuple):
    status: int
    seconds: float
    megabytes: float
    messages: str


def run(command, files):
    """The CPU time and peak memory of `texod COMMAND` among `files`, which maps names to their text or bytes."""

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
        resource.setrlimit(resource.RLIMIT_CPU, (CAP_SECONDS, CAP_SECONDS))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    with tempfile.TemporaryDirectory() as folder:
        for name, data in files.items():
            Path(folder, name).write_bytes(data.encode() if isinstance(data, str) else data)
        timed = ["time", "-f", "%U %S %M", "-o", "time.txt", TEXOD, *shlex.split(command)]
        environment = {**os.environ, "RAYON_NUM_THREADS": "1", "XDG_CACHE_HOME": folder}
        done = subprocess.run(timed, cwd=folder, env=environment, preexec_fn=cap, capture_output=True)
        user, system, kilobytes = map(float, Path(folder, "time.txt").read_text().splitlines()[-1].split())
        return Outcome(done.returncode, user + system, kilobytes / 1024, done.stderr.decode(errors="replace"))


def scene(world, options="", **others):
    """The command and files that render a small picture of `world`. The other files' names have _ for a dot."""
    text = f'Format 32 32 1 Display "out.tif" "file" "rgb" {options}\nWorldBegin Translate 0 0 2\n{world}\nWorldEnd\n'
    return "render a.rib --threads 1", {"a.rib": text, **{name.replace("_", "."): data for name, data in others.items()}}


def shader(body, before="", **others):
    """The same for a disk under a surface shader with this body."""
    return scene('Surface "a" Disk 0 1 360', a_sl=f"{before}\nsurface a() {{ {body} }}\n", **others)


def each(count, text):
    """`text` for each number below `count`, which it names as {n}, and the next as {next}."""
    return "".join(text.replace("{next}", str(n + 1)).replace("{n}", str(n)) + "\n" for n in range(count))
