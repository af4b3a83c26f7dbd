"""Lookups with every option, in textures that maketx made."""

import numpy as np

import images
from compare import expect_close, expect_same_lookups
from systems import WRAPS, Options

# Without minification the two filter alike. With it their kernels differ, and smooth pictures must only be close.
MAGNIFIED = 2e-3
MINIFIED = 0.03


def texture(case, name, pixels, *flags, **fields):
    source = images.write(case, "source.exr", pixels, "float", **fields)
    case.maketx(source.name, *flags, "-o", name)
    return case.folder / name


def upright(case, low, high, size, count=120):
    """Footprints of this size, with s and t between two bounds."""
    s, t = case.noise.uniform(low, high, (2, count))
    return np.stack(np.broadcast_arrays(s, t, size[0], 0, 0, size[1]), -1)


def missing_values(case):
    return {"fill": case.pick(0.0, 1.0, 0.5), "missing_color": case.pick(None, (1.0, 0.0, 1.0, 0.25))}


def options(case):
    size, channels = case.pick((64, 64), (128, 32), (75, 50)), case.random.randint(1, 6)
    is_minified = case.chance(0.4)
    flags = [
        "--wrap",
        "periodic" if is_minified else case.pick(*WRAPS[1:]),
        "-d",
        case.pick("uint8", "uint16", "half", "float"),
    ]
    pixels = (images.waves if is_minified else images.noise)(case, size, channels)
    fields = {"channelnames": ["Y", "A"]} if channels == 2 and case.chance(0.5) else {}
    path = texture(case, case.pick("a.tx", "a.exr"), pixels, *flags, **fields)
    for _ in range(4):
        chosen = Options(
            first_channel=case.pick(0, 0, 1, 2) % channels, flip_t=case.chance(0.2), fill=case.pick(0.0, 1.0, 0.5)
        )
        wanted = case.random.randint(1, 4)
        # To three results, only texod spreads grey that has alpha.
        chosen.grey_to_rgb = case.chance(0.5) and not (fields and wanted == 3)
        if is_minified:
            chosen.width = (case.pick(1.0, 0.5, 2.0), case.pick(1.0, 0.5, 2.0))
            chosen.blur = case.pick((0.0, 0.0), (0.03, 0.03), (0.05, 0.0))
            footprints = upright(case, -1.5, 2.5, case.noise.uniform(0.01, 0.05, 2))
        else:
            chosen.filter = case.pick("default", "closest", "bilinear", "bicubic")
            chosen.wrap = (case.pick(*WRAPS), case.pick(*WRAPS))
            footprints = upright(case, *case.pick((-1.5, 2.5), (-0.05, 1.05)), [0.1 / side for side in size])
        expect_same_lookups(case, path, chosen, footprints, wanted, MINIFIED if is_minified else MAGNIFIED)


def missing(case):
    path = case.folder / case.pick("absent.tx", "absent.<UDIM>.tx", "damaged.tx")
    (case.folder / "damaged.tx").write_bytes(b"II*\0" + bytes(range(60)))
    chosen = Options(**missing_values(case), grey_to_rgb=case.chance(0.5))
    footprints = case.pick(upright(case, 0, 1, (0.01, 0.01), 3), [[0, 0, 1, *[0] * 6]])
    expect_same_lookups(case, path, chosen, footprints, case.random.randint(1, 4), 0)


def udim(case):
    channels = case.pick(1, 3, 4)
    for tile in case.random.sample([1001, 1002, 1003, 1011, 1012, 1022], 3):
        texture(case, f"a.{tile}.tx", images.noise(case, case.pick((16, 16), (32, 8)), channels), "--wrap", "clamp")
    chosen = Options(**missing_values(case), filter=case.pick("default", "bilinear"), grey_to_rgb=case.chance(0.5))
    # Left of the set and above it, OpenImageIO gives the nearest tile, and texod a hole.
    footprints = upright(case, 0, 3.5, (1e-3, 1e-3))
    expect_same_lookups(case, case.folder / "a.<UDIM>.tx", chosen, footprints, case.random.randint(1, 4), MAGNIFIED)


def blur(case):
    """The width to which a step is spread must be OpenImageIO's to within a quarter.

    In both it depends on where the step falls among the texels of a level, so several steps are averaged.
    """
    axis, steps = case.pick(0, 1), []
    for edge in range(256, 288, 5):
        step = np.broadcast_to((np.arange(512) >= edge).astype("f")[None, :, None], (512, 512, 1))
        steps.append(texture(case, f"{edge}.tx", np.ascontiguousarray(step.swapaxes(0, axis)), "--wrap", "clamp"))
    derivative, blur = case.pick((0.02, 0.02), (0.02, 0.02), (0.02, 0.0), (0.0, 0.02), (0.01, 0.04), (0.02, 0.01))
    chosen = Options(blur=(blur, blur), width=(case.pick(1.0, 1.0, 2.0),) * 2)
    case.notes[:] = [f"steps along axis {axis}, derivatives of {derivative}, {chosen}"]
    places = np.linspace(0.3, 0.75, 601)
    s, t = (0.5, places) if axis else (places, 0.5)
    footprints = np.stack(np.broadcast_arrays(s, t, derivative, 0, 0, derivative), -1)

    def rise(system, path):
        values = system.look_up(path, chosen, footprints, 1)[:, 0]
        return np.interp(0.9, values, places) - np.interp(0.1, values, places)

    ours, theirs = (sum(rise(system, path) for path in steps) for system in (case.ours, case.theirs))
    expect_close("the width of the edge, against OpenImageIO's", [ours / theirs], [1], 0.25)


def crop(case):
    """texod's texture of a cropped image, or the image itself, against maketx's, which has black around the crop."""
    size, corner = case.pick((200, 200), (90, 150)), case.pick(28, 40)
    window = {"x": corner, "y": corner, "full_width": 256, "full_height": 256}
    theirs = texture(case, "theirs.tx", np.ones((size[1], size[0], 1), "f"), **window)
    ours = case.folder / case.pick("source.exr", "ours.tod", "ours.tx")
    if ours.stem == "ours":
        case.make("source.exr", "-o", ours)
    chosen = Options(wrap=("periodic", "periodic"))
    for width in (0.0, 0.02, 0.25, 4.0):
        s, t = np.meshgrid(*[(np.arange(32) + 0.5) / 32] * 2)
        footprints = np.stack(np.broadcast_arrays(s.ravel(), t.ravel(), width, 0, 0, width), -1)
        means = [
            system.look_up(path, chosen, footprints, 1).mean()
            for system, path in ((case.ours, ours), (case.theirs, theirs))
        ]
        expect_close(f"the mean of {ours.name} at a width of {width}", means[:1], means[1:], 0.02)


def environment(case):
    flags = case.pick(["--envlatl"], ["--envlatl", "--format", "exr"], ["--wrap", "periodic", "--twrap", "clamp"])
    pixels = images.waves(case, (128, 64), case.pick(1, 3, 4))
    if flags[0] == "--envlatl" and case.chance(0.4):
        source, path = images.write(case, "source.exr", pixels, "float"), case.folder / "sky.tx"
        case.make(source, *flags, *case.pick([], ["--attrib", "oiio:updirection", "z"]), "-o", path)
    else:
        path = texture(case, "sky.tx", pixels, *flags)
    # Away from the poles of either convention, which each system treats in its own way.
    directions = case.noise.normal(size=(300, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    # Away from the seam too, whose two columns maketx makes equal in an EXR, and texod leaves as they are.
    directions = directions[(np.abs(directions[:, 1:]).max(1) < 0.85) & (np.abs(directions[:, :2]).min(1) > 0.1)]
    across = np.cross(directions, [0, 1, 0])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    for z_up in (False, True):
        angle, blur = case.pick((0.002, 0.0), (0.1, 0.0), (0.05, 0.1))
        # OpenImageIO adds the fill once for each level that it blends here.
        chosen = Options(z_up=z_up, blur=(blur, blur), fill=case.pick(0.0, 1.0) * (angle < 0.01))
        footprints = np.hstack([directions, angle * across, angle * np.cross(directions, across)])
        expect_same_lookups(case, path, chosen, footprints, 4, MINIFIED if angle > 0.01 else MAGNIFIED)


def environment_light(case):
    """A blurred sky must give the light that OpenImageIO finds in maketx's lat-long map, whatever file texod has."""
    pixels = np.zeros((128, 256, 3), "f")
    pixels[: case.pick(12, 24, 40)] = 1
    source = images.write(case, "sky.hdr", pixels, "float")
    case.maketx(source.name, "--envlatl", "-o", "theirs.tx")
    ours = case.folder / case.pick("sky.hdr", "sky.hdr", "theirs.tx", "ours.tod", "ours.tx")
    if ours.stem == "ours":
        case.make(source, "--envlatl", "-o", ours)
    heights, turns = np.linspace(-1, 1, 2000, endpoint=False) + 1 / 2000, np.arange(2000) * np.pi * (3 - 5**0.5)
    radii = np.sqrt(1 - heights**2)
    footprints = np.stack([radii * np.cos(turns), heights, radii * np.sin(turns), *np.zeros((6, 2000))], -1)
    chosen = Options(blur=(2.0, 2.0))
    light = case.ours.look_up(ours, chosen, footprints, 1).mean()
    their_light = case.theirs.look_up(case.folder / "theirs.tx", chosen, footprints, 1).mean()
    expect_close(f"the light of {ours.name}, against OpenImageIO's", [light / their_light], [1], 0.1)
