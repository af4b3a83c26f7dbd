"""The two texture systems behind one interface: texod through its C API, and OpenImageIO through its bindings."""

import ctypes
import dataclasses
import subprocess
from ctypes import c_char_p, c_double, c_float, c_size_t, c_void_p
from pathlib import Path

import numpy as np
import OpenImageIO as oiio

from compare import Difference

# In the order of texod's codes.
WRAPS = ["default", "black", "clamp", "periodic", "mirror"]
FILTERS = ["default", "closest", "bilinear", "bicubic"]


@dataclasses.dataclass
class Options:
    filter: str = "default"
    wrap: tuple = ("default", "default")
    blur: tuple = (0.0, 0.0)
    width: tuple = (1.0, 1.0)
    first_channel: int = 0
    fill: float = 0.0
    missing_color: tuple | None = None
    grey_to_rgb: bool = False
    flip_t: bool = False
    z_up: bool = False

    def __repr__(self):
        return str({name: value for name, value in vars(self).items() if value != getattr(Options, name)})


class Texod:
    def __init__(self, build, folder):
        self.library = ctypes.CDLL(str(build / "libtexod.so"))
        self.library.texod_last_error.restype = c_char_p
        self.system = self.create("system_create", f'convert_dir="{folder / "converted"}"'.encode())
        self.thread = self.create("thread_create", self.system)

    def call(self, name, *arguments):
        return getattr(self.library, "texod_" + name)(*arguments)

    def create(self, name, *arguments):
        getattr(self.library, "texod_" + name).restype = c_void_p
        return c_void_p(self.call(name, *arguments) or self.fail())

    def fail(self):
        raise Difference("texod fails: " + self.library.texod_last_error().decode())

    def close(self):
        self.call("thread_destroy", self.thread)
        self.call("system_destroy", self.system)

    def numbers(self, path, name):
        values, count = (c_double * 64)(), c_size_t()
        texture = self.create("texture_open", self.system, bytes(path))
        if self.call("texture_numbers", texture, name.encode(), values, c_size_t(len(values)), ctypes.byref(count)):
            self.fail()
        return values[: count.value]

    def text(self, path, name):
        text = ctypes.create_string_buffer(4096)
        texture = self.create("texture_open", self.system, bytes(path))
        if self.call("texture_text", texture, name.encode(), text, c_size_t(len(text)), None):
            self.fail()
        return text.value.decode()

    def look_up(self, path, options, footprints, channels):
        """A footprint of six numbers is in s and t, and one of nine is a direction and its derivatives."""
        handle = self.create("options_create", None)
        settings = {
            "filter": [FILTERS.index(options.filter)],
            "wrap": [*map(WRAPS.index, options.wrap), 0],
            "blur": map(c_float, [*options.blur, 0]),
            "width": map(c_float, [*options.width, 1]),
            "first_channel": [options.first_channel],
            "fill": [c_float(options.fill)],
            "grey_to_rgb": [options.grey_to_rgb],
            "flip_t": [options.flip_t],
            "z_up": [options.z_up],
        }
        if options.missing_color:
            settings["missing_color"] = map(c_float, options.missing_color)
        if any([self.call("options_set_" + name, handle, *values) for name, values in settings.items()]):
            self.fail()
        footprints = np.ascontiguousarray(footprints, np.float32)
        values = np.full((len(footprints), channels), np.nan, np.float32)
        # The status is not compared: a missing texture's values are what matters, and they come with an error.
        self.call(
            "lookup_batch" if footprints.shape[1] == 6 else "environment",
            self.thread,
            self.create("texture_handle", self.system, bytes(path)),
            handle,
            c_void_p(footprints.ctypes.data),
            c_size_t(len(footprints)),
            channels,
            c_void_p(values.ctypes.data),
        )
        self.call("options_destroy", handle)
        return values


class OpenImageIO:
    def look_up(self, path, options, footprints, channels):
        system = oiio.TextureSystem(shared=False)
        system.attribute("gray_to_rgb", int(options.grey_to_rgb))
        system.attribute("flip_t", int(options.flip_t))
        system.attribute("latlong_up", "z" if options.z_up else "y")
        theirs = oiio.TextureOpt()
        if options.filter != "default":
            theirs.interpmode = getattr(oiio.InterpMode, options.filter.title())
        theirs.swrap, theirs.twrap = (getattr(oiio.Wrap, wrap.title()) for wrap in options.wrap)
        (theirs.sblur, theirs.tblur), (theirs.swidth, theirs.twidth) = options.blur, options.width
        theirs.firstchannel, theirs.fill = options.first_channel, options.fill
        if options.missing_color:
            theirs.missingcolor = tuple(options.missing_color)
        footprints = np.asarray(footprints, np.float32).tolist()
        if len(footprints[0]) == 6:
            values = [system.texture(str(path), theirs, *at, channels) for at in footprints]
        else:
            values = [system.environment(str(path), theirs, at[:3], at[3:6], at[6:], channels) for at in footprints]
        system.geterror()
        oiio.TextureSystem.destroy(system)
        return np.array(values)


class Case:
    """What one case works with. Its notes say what it chose, and are shown if it fails."""

    def __init__(self, build, folder, random):
        folder.mkdir(parents=True)
        self.build, self.folder, self.random, self.notes = build, folder, random, []
        self.noise = np.random.default_rng(random.getrandbits(64))
        self.ours, self.theirs = Texod(build, folder), OpenImageIO()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.ours.close()

    def pick(self, *choices):
        return self.random.choice(choices)

    def chance(self, odds):
        return self.random.random() < odds

    def maketx(self, *arguments):
        self.notes.append("maketx " + " ".join(map(str, arguments)))
        self.run(Path(oiio.__file__).parent / "bin/maketx", *arguments, "--threads", 1)

    def make(self, *arguments):
        self.run(self.build / "texod", "make", *arguments)

    def run(self, *command):
        done = subprocess.run(list(map(str, command)), cwd=self.folder, capture_output=True, text=True, timeout=600)
        if done.returncode:
            raise Difference(f"{command[0].name} fails: {done.stdout}{done.stderr}".strip())
