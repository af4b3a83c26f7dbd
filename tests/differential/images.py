"""Generated pictures, and the files that OpenImageIO's writers make of them."""

import numpy as np
import OpenImageIO as oiio


def any_size(case):
    return tuple(case.pick(1, 2, 16, 64, *case.random.sample(range(3, 90), 8)) for _ in range(2))


def noise(case, size, channels):
    return case.noise.random((size[1], size[0], channels), np.float32)


def waves(case, size, channels):
    """A smooth picture that repeats, on which different filters of one width give nearly the same."""
    t, s = np.meshgrid(*((np.arange(side) + 0.5) / side for side in size[::-1]), indexing="ij")
    phases = case.noise.random((channels, 2))
    wave = lambda x: np.sin(2 * np.pi * x)
    return np.stack([0.5 + 0.2 * wave(s + across) + 0.2 * wave(t + down) for across, down in phases], -1).astype("f")


def write(case, name, pixels, texel_type, attributes=None, **fields):
    """`fields` are those of OpenImageIO's ImageSpec."""
    height, width, channels = pixels.shape
    case.notes.append(f"{name}: {width} x {height} x {channels} of {texel_type}, {attributes}, {fields}")
    spec = oiio.ImageSpec(width, height, channels, texel_type)
    for field, value in fields.items():
        setattr(spec, field, value)
    for attribute, value in (attributes or {}).items():
        spec.attribute(attribute, value)
    path = case.folder / name
    output = oiio.ImageOutput.create(str(path))
    if not (output.open(str(path), spec) and output.write_image(pixels) and output.close()):
        raise OSError(f"{case.notes[-1]}: {output.geterror()}")
    return path


def read(path, level=0):
    """A level's description and its values."""
    source = oiio.ImageInput.open(str(path))
    if not source:
        raise OSError(oiio.geterror())
    spec = source.spec(0, level)
    pixels = source.read_image(0, level, 0, spec.nchannels, "float")
    if pixels is None:
        raise OSError(f"{path}: {source.geterror()}")
    return spec, pixels


def crop_window(case, size):
    """The fields that make the pixels a part of a larger picture."""
    x, y, right, below = (case.random.randrange(12) for _ in range(4))
    return {"x": x, "y": y, "full_width": x + size[0] + right, "full_height": y + size[1] + below}


def texel_centres(case, spec, count=150):
    """Point footprints on some of an image's pixels."""
    columns, rows = (case.noise.integers(side, size=count) + 0.5 for side in (spec.width, spec.height))
    s, t = (columns + spec.x - spec.full_x) / spec.full_width, (rows + spec.y - spec.full_y) / spec.full_height
    return np.stack([s, t, *np.zeros((4, count))], -1)
