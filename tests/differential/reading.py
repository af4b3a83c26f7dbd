"""Files of every format: both systems must find the same size, channels and values in them."""

import struct

import numpy as np
import OpenImageIO as oiio
from PIL import Image

import images
from compare import expect_equal, expect_same_lookups
from systems import Options

# OpenImageIO rounds a straight colour to its type after multiplying it by alpha.
ROUNDING = 1.01 / 255
EXACT = 2e-5


def expect_same_image(case, path, tolerance):
    spec, _ = images.read(path)
    numbers = lambda name: list(map(int, case.ours.numbers(path, name)))
    expect_equal("the size", numbers("size")[:2], [spec.width, spec.height])
    expect_equal("the channels", case.ours.text(path, "channel_names").split(","), list(spec.channelnames))
    expect_equal("the alpha channel", numbers("alpha_channel")[0], spec.alpha_channel)
    # Grey and alpha is spread to four channels in both. To three, only texod spreads it.
    options = Options(filter="closest", grey_to_rgb=case.chance(0.5), fill=case.pick(0.0, 1.0))
    expect_same_lookups(case, path, options, images.texel_centres(case, spec), max(spec.nchannels, 4), tolerance)


def tiff(case):
    size, channels = images.any_size(case), case.random.randint(1, 6)
    # OpenImageIO 3.2 garbles doubles in its cache and in tiles, so they cannot be compared.
    texel_type = case.pick("uint8", "uint8", "int8", "uint16", "int16", "uint32", "half", "float")
    attributes = {
        "compression": case.pick("none", "lzw", "zip", "packbits"),
        "planarconfig": case.pick("contig", "separate"),
        "tiff:half": 1,
        "tiff:bigtiff": case.pick(0, 1),
        "tiff:write_extrasamples": case.pick(1, 1, 0),
    }
    fields = images.crop_window(case, size) if case.chance(0.25) else {}
    if case.chance(0.5):
        fields.update(tile_width=case.pick(16, 32, 48), tile_height=case.pick(16, 64))
    elif texel_type == "uint8" and channels == 3 and case.chance(0.5):
        attributes.update(compression="jpeg", planarconfig="contig")
    elif texel_type == "uint16" and case.chance(0.5):
        attributes.update({"oiio:BitsPerSample": case.pick(10, 12, 14), "planarconfig": "contig"})
    if channels in (2, 4):
        fields["alpha_channel"] = case.pick(-1, channels - 1, channels - 1)
        attributes["oiio:UnassociatedAlpha"] = int(texel_type in ("uint8", "uint16", "float") and case.chance(0.4))
    is_jpeg = attributes["compression"] == "jpeg"
    pixels = (images.waves if is_jpeg else images.noise)(case, size, channels)
    path = images.write(case, "a.tif", pixels, texel_type, attributes, **fields)
    expect_same_image(
        case, path, 12 / 255 if is_jpeg else ROUNDING if attributes.get("oiio:UnassociatedAlpha") else 1e-4
    )


def exr(case):
    known = "R G B A X Y Z x y z red green blue alpha AR RA Depth Zback real imag U V id mask".split()
    layers = case.pick([""], [""], ["", "diffuse.", "diffuse2.", "diffuse-b.", "N."])
    usual = case.pick("Y", "YA", "RG", "RGB", "RGBA", "RGBAZ", "XYZ", "RGBXYZ", "")
    names = {*usual, *(case.pick(*layers) + case.pick(*known) for _ in range(case.pick(0, 0, 3, 8) if usual else 5))}
    size = images.any_size(case)
    fields = {"channelnames": sorted(names)}
    if case.chance(0.3):
        fields.update(images.crop_window(case, size), full_x=case.pick(0, -7), full_y=case.pick(0, -3))
        fields.update(full_width=fields["full_width"] + 7, full_height=fields["full_height"] + 3)
    if case.chance(0.5):
        fields.update(tile_width=case.pick(8, 21, 64), tile_height=case.pick(8, 13, 64))
    compression = case.pick(*"none rle zip zips piz pxr24 b44 b44a dwaa dwab".split())
    attributes = {"compression": compression, "openexr:lineOrder": case.pick("increasingY", "decreasingY")}
    texel_type = case.pick("half", "half", "float", "uint32")
    if texel_type == "float" and case.chance(0.5):
        fields["channelformats"] = tuple(oiio.TypeDesc(case.pick("half", "float")) for _ in names)
    pixels = case.pick(images.noise, images.waves)(case, size, len(names))
    pixels = pixels if texel_type == "uint32" else pixels * 6 - 1
    path = images.write(case, "a.exr", pixels, texel_type, attributes, **fields)
    # Decoders of DWA may round its transform differently.
    expect_same_image(case, path, 5e-3 if compression.startswith("dwa") else EXACT)


def random_bytes(case, count):
    return case.noise.integers(256, size=count, dtype=np.uint8).tobytes()


def tga(case):
    (width, height), is_run_length = images.any_size(case), case.chance(0.5)
    model, bits = case.pick((2, 32), (2, 32), (2, 32), (2, 24), (2, 16), (2, 15), (3, 8), (1, 8))
    size, palette_bits = (bits + 7) // 8, case.pick(16, 24, 32) if model == 1 else 0
    attributes_type = case.pick(None, None, 3, 4) if bits == 32 else None
    descriptor = case.pick(0, 0x10, 0x20, 0x30) | (8 if bits == 32 else 0)
    pixels = np.frombuffer(random_bytes(case, width * height * size), np.uint8).reshape(-1, size).copy()
    if bits == 32 and case.chance(0.4):
        pixels[:, 3] = 0
    case.notes.append(f"type {model}, {bits} bits, descriptor {descriptor:#x}, attributes type {attributes_type}")
    data = pixels.tobytes()
    if is_run_length:
        data, at = b"", 0
        while at < len(pixels):
            count, is_repeat = min(case.random.randint(1, 128), len(pixels) - at), case.chance(0.5)
            data += bytes([128 * is_repeat + count - 1]) + pixels[at : at + (1 if is_repeat else count)].tobytes()
            at += count
    name, colors = case.pick(b"", b"a name"), 256 if model == 1 else 0
    head = (
        len(name),
        model == 1,
        model + 8 * is_run_length,
        0,
        colors,
        palette_bits,
        0,
        0,
        width,
        height,
        bits,
        descriptor,
    )
    file = struct.pack("<3B2HB4H2B", *head) + name + random_bytes(case, colors * palette_bits // 8) + data
    if attributes_type:
        file += struct.pack("<H492xB2I", 495, attributes_type, len(file), 0) + b"TRUEVISION-XFILE.\0"
    path = case.folder / "a.tga"
    path.write_bytes(file)
    expect_same_image(case, path, ROUNDING if bits == 32 else EXACT)


def bmp_runs(case, width, height, bits):
    """Rows of repeats and literals. As many writers do, they may go on into the row's padding."""
    data = b""
    for _ in range(height):
        left = width + (width % 2 if case.chance(0.5) else 0)
        while left:
            count = case.random.randint(1, min(left, 20))
            is_literal = count >= 3 and case.chance(0.5)
            data += bytes([0, count] if is_literal else [count])
            data += random_bytes(case, (count * bits + 15) // 16 * 2 if is_literal else 1)
            left -= count
        data += b"\0\0"
    return data[:-1] + b"\1"


def bmp(case):
    (width, height), bits = images.any_size(case), case.pick(1, 4, 8, 16, 24, 32, 32)
    header_bytes, compression, masks = case.pick(40, 108, 124), 0, (0, 0, 0, 0)
    if bits in (4, 8) and case.chance(0.6):
        compression, data = {8: 1, 4: 2}[bits], bmp_runs(case, width, height, bits)
    else:
        data = random_bytes(case, (width * bits + 31) // 32 * 4 * height)
        height *= case.pick(1, -1)
    if bits in (16, 32) and header_bytes > 40:
        compression, masks = 3, (0xF800, 0x7E0, 0x1F, 0) if bits == 16 else (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
    palette = random_bytes(case, 4 << bits if bits <= 8 else 0)
    if bits == 8 and case.chance(0.4):
        palette = bytes(grey for grey in palette[::4] for _ in range(4))
    case.notes.append(f"{width} x {height}, {bits} bits, a header of {header_bytes}, compression {compression}")
    info = struct.pack("<I2i2H6I4I", header_bytes, width, height, 1, bits, compression, len(data), 0, 0, 0, 0, *masks)
    start = 14 + header_bytes + len(palette)
    path = case.folder / "a.bmp"
    head = b"BM" + struct.pack("<3I", start + len(data), 0, start)
    path.write_bytes(head + info.ljust(header_bytes, b"\0")[:header_bytes] + palette + data)
    expect_same_image(case, path, EXACT)


def other_formats(case):
    size = images.any_size(case)

    def by_pillow(name, mode, pixels, **options):
        case.notes.append(f"{name}: {size}, {mode}, {options}")
        Image.fromarray((pixels * 255).astype(np.uint8)).convert(mode).save(case.folder / name, **options)
        return case.folder / name

    match case.pick("png", "palette", "jpeg", "jpeg", "webp", "hdr", "pnm", "pfm"):
        case "png":
            channels = case.random.randint(1, 4)
            fields = {"alpha_channel": 1, "channelnames": ["Y", "A"]} if channels == 2 else {}
            path = images.write(
                case, "a.png", images.noise(case, size, channels), case.pick("uint8", "uint16"), **fields
            )
            tolerance = ROUNDING if channels in (2, 4) else EXACT
        case "palette":
            mode = case.pick("1", "L", "P", "RGB")
            transparent = {"transparency": (1, 2, 3) if mode == "RGB" else 0} if case.chance(0.5) else {}
            path, tolerance = by_pillow("a.png", mode, images.noise(case, size, 3), **transparent), EXACT
        case "jpeg":
            options = {"progressive": case.chance(0.5), "subsampling": case.pick(0, 1, 2), "optimize": case.chance(0.5)}
            options.update(restart_marker_blocks=case.pick(0, 3), quality=case.pick(60, 95))
            # Decoders differ in how they enlarge chroma, which shows where colours change fast.
            pixels = images.waves(case, (200, 200), 3)[: size[1], : size[0]]
            path, tolerance = by_pillow("a.jpg", case.pick("L", "RGB", "RGB", "CMYK"), pixels, **options), 5 / 255
        case "webp":
            mode, is_lossless = case.pick("RGB", "RGBA"), case.chance(0.5)
            path = by_pillow("a.webp", mode, images.waves(case, size, 4), lossless=is_lossless)
            tolerance = ROUNDING if is_lossless else 3 / 255
        case "hdr":
            path, tolerance = images.write(case, "a.hdr", 1 / (images.noise(case, size, 3) + 1e-3), "float"), EXACT
        case "pnm":
            code, largest = case.random.randint(1, 6), case.pick(255, 65535, 100, 1023)
            values = case.noise.integers(
                2 if code in (1, 4) else largest + 1, size=(size[1], size[0] * (3 if code % 3 == 0 else 1))
            )
            head = f"P{code}\n# a note\n{size[0]} {size[1]}\n" + ("" if code in (1, 4) else f"{largest}\n")
            if code <= 3:
                data = " ".join(map(str, values.flat)).encode() + b"\n"
            else:
                data = (
                    np.packbits(values, 1) if code == 4 else values.astype("u1" if largest < 256 else ">u2")
                ).tobytes()
            case.notes.append(repr(head))
            path, tolerance = case.folder / "a.pnm", ROUNDING if largest == 100 else 2 * EXACT
            path.write_bytes(head.encode() + data)
        case "pfm":
            channels, scale = case.pick(1, 3), case.pick(-1.0, 1.0, -2.5)
            head = f"P{'F' if channels == 3 else 'f'}\n{size[0]} {size[1]}\n{scale}\n"
            path, tolerance = case.folder / "a.pfm", EXACT
            path.write_bytes(
                head.encode() + images.noise(case, size, channels).astype("<f4" if scale < 0 else ">f4").tobytes()
            )
    expect_same_image(case, path, tolerance)
