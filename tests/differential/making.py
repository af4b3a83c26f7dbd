"""One command line for maketx and for texod: OpenImageIO must find the same in both files, and so must texod."""

import numpy as np
import OpenImageIO as oiio

import images
from compare import Difference, expect_close, expect_equal, expect_same_lookups
from systems import Options

FILTERS = """box triangle gaussian sharp-gaussian catmull-rom blackman-harris sinc lanczos3 radial-lanczos3
    nuke-lanczos6 mitchell bspline disk cubic keys simon rifman""".split()
COMPRESSIONS = "none zip zip:9 zips lzw packbits rle piz pxr24 b44 b44a dwaa dwab:20".split()
SPACES = ["ACEScg", "sRGB", "lin_rec709", "Utility - sRGB - Texture"]
WRAPS = ["black", "clamp", "periodic", "mirror"]
WITHOUT_EFFECT = "-v -u --runstats --checknan --no-compute-average --sansattrib --no-history --prman-metadata".split()


def source_image(case, mode):
    """Smooth, so that resampling it and filtering it give about the same in both."""
    size = case.pick((64, 64), (128, 64), (96, 72), (75, 101))
    name, texel_type = case.pick(("in.png", "uint8"), ("in.png", "uint16"), ("in.tif", "float"), ("in.exr", "half"))
    channels = case.pick(1, 3, 3, 4, 4) if name == "in.png" else case.pick(1, 2, 3, 4, 5)
    if mode == "--bumpslopes":
        # maketx would go on taking the fourth channel for alpha, and clamp it.
        channels = min(channels, 3)
    pixels = images.waves(case, size, channels)
    if channels >= 3 and case.chance(0.2):
        pixels[..., 1:3] = pixels[..., :1]
    if channels >= 4:
        pixels[..., 3] = 1 if case.chance(0.3) else pixels[..., 3]
        pixels[..., :3] *= pixels[..., 3:4]
    fields = images.crop_window(case, size) if not mode and name == "in.exr" and case.chance(0.5) else {}
    return images.write(case, name, pixels, texel_type, **fields), channels, bool(fields)


def flags(case, mode, channels, is_crop, is_exr):
    """A list of flags, each with its values."""
    chosen = [[mode]] if mode else []

    def maybe(odds, *flag):
        if is_chosen := case.chance(odds):
            chosen.append(list(flag))
        return is_chosen

    # texod stores u16 in an EXR as float, slopes as float unless told otherwise, and half in a TIFF as half.
    integers = [] if is_exr or mode == "--bumpslopes" else ["uint8", "sint8", "uint16", "sint16"]
    maybe(1 if mode == "--bumpslopes" else 0.6, "-d", case.pick("half", "float", *integers))
    # Beside a preset, maketx drops the flags for tiles and planes, and texod obeys them.
    if not maybe(0.15, "--oiio" if is_exr else case.pick("--prman", "--oiio")):
        maybe(0.3, "--tile", case.pick(16, 32, 48), case.pick(16, 128))
        maybe(0.2, "--separate")
    maybe(0.5, "--compression", case.pick(*COMPRESSIONS))
    maybe(0.3, "--wrap", case.pick(*WRAPS))
    maybe(0.2, case.pick("--swrap", "--twrap"), case.pick(*WRAPS))
    # maketx fills out a crop by resizing it, so any other filter than the box would blur it.
    maybe(0.4 * (not is_crop), "--filter", case.pick(*FILTERS))
    maybe(0.1, "--sharpen", 0.5)
    maybe(0.1, "--nomipmap")
    maybe(0.15, "--fovcot", 1.75)
    maybe(0.15, "--handed", case.pick("left", "right"))
    maybe(0.15, "--fixnan", case.pick("none", "black", "box3"))
    maybe(0.15, "--Mcamera", *case.noise.integers(-9, 9, 16))
    maybe(0.15, "--Mscreen", *case.noise.integers(-9, 9, 16))
    maybe(0.15, "--MNDC", *case.noise.integers(-9, 9, 16))
    maybe(0.1, "--keepaspect")
    maybe(0.1, "--ignore-unassoc")
    maybe(0.2, "--attrib", "Copyright", 'a "b" <c> & d')
    maybe(0.2, case.pick("--attrib", "--sattrib"), "take", case.pick(3, -0.5, "-x"))
    maybe(0.5, case.pick(*WITHOUT_EFFECT))
    # With it maketx cuts negative values off its smaller levels.
    maybe(0.1 * (mode != "--bumpslopes"), "--hicomp")
    maybe(0.3 * is_crop, "--fullpixels")
    # maketx gives holes or rings with these filters, and rings at the hard edges of a light probe's map.
    enlarges_badly = mode == "--lightprobe" or any(
        flag[1:] in (["disk"], ["sinc"], ["radial-lanczos3"]) for flag in chosen
    )
    maybe(0.2 * (not is_crop and not enlarges_badly), "--resize")
    if mode == "--bumpslopes":
        maybe(0.4, "--slopefilter", "centraldiff")
        maybe(0.4, "--bumpscale", -2)
        maybe(0.4, case.pick("--bumpinverts", "--bumpinvertt"))
        maybe(0.4, "--uvslopes_scale", 16)
        # Generated colours come too near a blue of one half to be normals from 0 to 1.
        chosen.append(["--bumprange", "centered"] if case.chance(0.5) else ["--bumpformat", "height"])
        return chosen
    # In each, the rounding of a light probe's interpolation decides whether alpha stays exactly 1.
    maybe(0.2 * (mode != "--lightprobe"), "--opaque-detect")
    maybe(0.2, "--monochrome-detect")
    # maketx takes the second of two channels for green when it converts colours, even if it is alpha.
    # In an EXR, it gives channels that it adds to grey names that sort ahead of the grey.
    if not maybe(0.15 * (channels > 1 or not is_exr), "--nchannels", case.random.randint(1, 4)) and channels != 2:
        spaces = case.pick(
            ["sRGB", "lin_rec709"], ["lin_rec709", "srgb_tx"], ["ACEScg", "ACEScg"], ["sRGB", "sRGB"], ["Raw", "ACEScg"]
        )
        if maybe(0.4, "--colorconvert", *spaces):
            maybe(0.5, "--unpremult")
    return chosen


def color_space(name):
    config = oiio.ColorConfig.default_colorconfig()
    return name and (config.get_color_interop_id(name) or name)


def expect_same_description(ours, theirs, given):
    for field in "x y width height full_width full_height nchannels alpha_channel tile_width tile_height".split():
        expect_equal(field, getattr(ours, field), getattr(theirs, field))
    kept = ["textureformat", "wrapmodes", "worldtocamera", "worldtoNDC", "handed", "Copyright"]
    # texod works out the screen matrix from the other where it is missing.
    kept += ["worldtoscreen"] * ("--Mscreen" in given or "--MNDC" not in given)
    if "--keepaspect" in given and theirs.getattribute("PixelAspectRatio"):
        expect_close("the aspect ratio", [ours["PixelAspectRatio"]], [theirs["PixelAspectRatio"]], 1e-4)
    for name in kept + ["oiio:updirection", "oiio:sampleborder"] + ["planarconfig"] * (ours.nchannels > 1):
        expect_equal(name, ours.getattribute(name), theirs.getattribute(name))
    # maketx drops from a TIFF what it has no tag for, and writes zip for one channel of DWA.
    if theirs.getattribute("take") is not None:
        expect_equal("take", repr(ours.getattribute("take")), repr(theirs.getattribute("take")))
    if not (ours.nchannels == 1 and ours["compression"].startswith("dwa")):
        expect_equal("compression", ours["compression"], theirs["compression"])
    if "--fovcot" in given:
        expect_equal("fovcot", ours["fovcot"], theirs["fovcot"])
    if "-d" in given and given["-d"] != ["half"]:
        expect_equal("the type", ours.format, theirs.format)
    # After a conversion, maketx leaves the source's label in place.
    label = given["--colorconvert"][1] if "--colorconvert" in given else theirs.getattribute("oiio:ColorSpace")
    # For RenderMan it writes no label, as it would need an Exif directory for one.
    if not {"--bumpslopes", "--prman", "--prman-metadata"} & set(given):
        expect_equal("the colour space", color_space(ours.getattribute("oiio:ColorSpace")), color_space(label))


def command_line(case):
    mode = case.pick(*[None] * 5, "--envlatl", "--lightprobe", "--bumpslopes")
    source, channels, is_crop = source_image(case, mode)
    extension = case.pick("tx", "tx", "exr")
    chosen = flags(case, mode, channels, is_crop, extension == "exr")
    given = {flag[0]: flag[1:] for flag in chosen}
    case.random.shuffle(chosen)
    one_dash = lambda flag: flag[1:] if flag.startswith("--") and case.chance(0.3) else flag
    arguments = [word for flag, *values in chosen for word in (one_dash(flag), *values)]
    ours, theirs = case.folder / f"ours.{extension}", case.folder / f"theirs.{extension}"
    case.maketx(*arguments, source.name, "-o", theirs.name)
    case.make("--as-maketx", *arguments, source.name, "-o", ours.name)

    try:
        our_spec, our_pixels = images.read(ours)
        our_coarser = None if "--nomipmap" in given else images.read(ours, 2)[1]
    except OSError as error:
        raise Difference(f"OpenImageIO cannot read texod's file: {error}") from error
    their_spec, their_pixels = images.read(theirs)
    expect_same_description(our_spec, their_spec, given)

    is_lossy = our_spec["compression"].startswith(("b44", "dwa"))
    is_environment_exr = extension == "exr" and mode in ("--envlatl", "--lightprobe")
    is_resampled = "--resize" in given or is_environment_exr
    # OpenImageIO rounds a PNG's colours once it has multiplied them, and the sRGB curve magnifies that near black.
    tolerance = 0.12 if is_lossy else 0.025 if is_resampled or "--colorconvert" in given else 2.6 / 255
    # maketx averages the poles and the seam of an EXR environment, and its wide filters reach past the edges otherwise.
    inner = np.s_[3:-3, 3:-3] if is_resampled else np.s_[:, :]
    expect_close("the finest level", our_pixels[inner], their_pixels[inner], tolerance)
    if our_coarser is not None:
        # The prefilters are alike but not the same, so the edge of a crop may differ. Its light may not.
        means = [level.mean((0, 1)) for level in (our_coarser, images.read(theirs, 2)[1])]
        expect_close("the mean of the third level", *means, 0.03)

    for path in (ours, theirs):
        footprints = images.texel_centres(case, their_spec)
        if not is_environment_exr:
            expect_same_lookups(
                case, path, Options(filter="closest"), footprints, their_spec.nchannels, 5e-3 if is_lossy else 2e-5
            )


def labels(case):
    """OpenImageIO must find the source's values in what texod writes, and the colour space that was given."""
    size, channels = images.any_size(case), case.pick(1, 3)
    source = images.write(case, "in.tif", images.noise(case, size, channels), case.pick("uint8", "uint16"))
    name, flags, label = case.pick(
        ("a.tx", ["--colorspace", "srgb"], "sRGB"),
        *((name, ["--attrib", "oiio:ColorSpace", space], space) for name in ("a.tx", "a.exr") for space in SPACES),
    )
    case.notes.append(" ".join([name, *flags]))
    case.make(source, *flags, "-o", name)
    spec, pixels = images.read(case.folder / name)
    expect_equal("the colour space", color_space(label), color_space(spec.getattribute("oiio:ColorSpace")))
    expect_close("the values", images.read(source)[1], pixels, 5e-4)


def painted_levels(case):
    sizes = [(40, 24), (20, 12), (10, 6)][: case.pick(2, 3)]
    source, *levels = (images.write(case, f"{size[0]}.tif", images.waves(case, size, 3), "float") for size in sizes)
    arguments = [source, "--chnames", "u,,w", *(word for level in levels for word in ("--mipimage", level))]
    extension = case.pick("tx", "exr")
    case.maketx(*arguments, "-o", f"theirs.{extension}")
    case.make("--as-maketx", *arguments, "-o", f"ours.{extension}")
    for level in range(4):
        ours, theirs = (images.read(case.folder / f"{maker}.{extension}", level)[1] for maker in ("ours", "theirs"))
        expect_close(f"level {level}", ours, theirs, 1e-6)


def shadow(case):
    source = images.write(
        case, "depth.exr", 1 + images.noise(case, images.any_size(case), 1), "float", channelnames=["Z"]
    )
    camera, screen = (case.noise.integers(-9, 9, 16).tolist() for _ in range(2))
    arguments = [source, "--shadow", "--format", case.pick("tiff", "exr"), "--Mcamera", *camera, "--Mscreen", *screen]
    case.maketx(*arguments, "-o", "theirs.tx")
    case.make(*arguments, "-o", "ours.tx")
    for path in (case.folder / "ours.tx", case.folder / "theirs.tx"):
        spec, pixels = images.read(path)
        expect_equal("the kind", case.ours.text(path, "kind"), spec["textureformat"].lower())
        expect_close("the depths", pixels, images.read(source)[1], 0)
        for ours, theirs in (("world_to_camera", "worldtocamera"), ("world_to_screen", "worldtoscreen")):
            expect_equal(f"{ours} in {path.name}", case.ours.numbers(path, ours), list(spec.getattribute(theirs) or []))
