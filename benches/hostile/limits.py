#!/usr/bin/env python3
"""Gives the program input past each limit of docs/limits.md, which it must refuse by name.

A refusal that takes more than a second of CPU time is marked as slow.

Usage: benches/hostile/limits.py [WORD...], after `cargo build --release`. TEXOD names another program. Needs GNU time.
"""
import gzip
import struct
import sys
import zlib

from workshop import each, run, scene, shader


def bomb(start, repeated, megabytes=4000):
    """A scene of a few megabytes that unpacks to gigabytes."""
    block = gzip.compress(repeated * ((1 << 20) // len(repeated)))
    return "check a.rib", {"a.rib": gzip.compress(start) + block * megabytes}


def tiff(command="make a.tif -o a.tod", **fields):
    tags = dict(width=256, height=257, bits=258, codec=259, photometric=262, strips=273, channels=277, counts=279)
    tags.update(tile_width=322, tile_height=323, tiles=324, tile_counts=325)
    layout = dict(tiles=8, tile_counts=1) if "tile_width" in fields else dict(strips=8, counts=1)
    fields = {**dict(width=1, height=1, bits=8, codec=8, photometric=1, channels=1), **layout, **fields}
    entries = b"".join(struct.pack("<HHII", tags[name], 4, 1, fields[name]) for name in sorted(fields, key=tags.get))
    return command, {"a.tif": b"II*\0" + struct.pack("<IH", 8, len(fields)) + entries + bytes(8 << 20)}


def bmp(side):
    """A run-length coded picture, which cannot be streamed."""
    header = struct.pack("<I4xIIiiHHI20x", 1 << 20, 54 + 1024, 40, side, side, 1, 8, 1)
    return "make a.bmp -o a.tod", {"a.bmp": b"BM" + header + bytes(1 << 20)}


def png(flags="-o a.tod", size=(1, 1), before=b""):
    """A picture of one bit a pixel, whose first megabytes of rows are there."""
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
    header, rows = struct.pack(">IIB4x", *size, 1), zlib.compress(bytes(20 << 20), 1)
    start = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + before
    return f"make a.png {flags}", {"a.png": start + chunk(b"IDAT", rows) + bytes(2 << 20)}


def exr(attributes):
    return "make a.exr -o a.tod", {"a.exr": b"\x76\x2f\x31\x01\2\0\0\0" + attributes}


def archives(levels, uses):
    level = 'ArchiveBegin "{next}" ' + 'ReadArchive "{n}" ' * uses + "ArchiveEnd"
    return scene(f'ArchiveBegin "0" ArchiveEnd {each(levels, level)} ReadArchive "{levels}"')


def archive_files(request):
    files = {f"{n}_rib": request.replace("{next}", f"{n + 1}.rib") * 10 for n in range(20)}
    return scene('ReadArchive "0.rib"', **files, **{"20_rib": ""})


def endless(lookup):
    """A loop of lookups or rays that never ends, on a full grid, after a frame that makes its maps."""
    maps = """FrameBegin 1 Format 256 256 1 PixelSamples 1 1 Display "a.tif" "file" "rgb" Display "+a.z" "zfile" "z"
        WorldBegin Translate 0 0 2 Sphere 1 -1 1 360 WorldEnd FrameEnd
        MakeTexture "a.tif" "a.tod" "periodic" "periodic" "box" 1 1 MakeLatLongEnvironment "a.tif" "sky.tod" "box" 1 1"""
    source = f"surface a() {{ float i = 0; while (i >= 0) i = mod(i + 0.37 + {lookup}, 1); Ci = i; }}"
    return scene('Surface "a" Patch "bilinear" "P" [-1 -1 0 1 -1 0 -1 1 0 1 1 0]', maps + " Format 46 46 1", a_sl=source)


def fan(edges):
    corners, points = " ".join(map(str, range(edges))), each(edges, "{n} 1 0")
    return scene(f'SubdivisionMesh "catmull-clark" [{edges}] [{corners}] [] [] [] [] "P" [{points}]')


PICTURE = {"a.pgm": b"P5 512 512 255\n" + bytes(512 * 512)}
DELAYED = 'Procedural "DelayedReadArchive" ["{next}"] [-1 1 -1 1 0 0] '
INSTANCES = "ObjectBegin 0 Disk 0 1 360 ObjectEnd " + each(7, "ObjectBegin {next} " + "ObjectInstance {n} " * 10 + "ObjectEnd")
FUNCTIONS = "float f0() { return u; }"

# Each has what its message must hold, and a function that gives its command and files.
CASES = {
    "texture side": ("16777216", lambda: tiff(width=1 << 25)),
    "texture channels": ("1024", lambda: tiff(channels=2000)),
    "texture tile side": ("65536", lambda: ("make a.pgm -o a.tod --tile 131072", PICTURE)),
    "texture tile bytes": ("67108864", lambda: tiff("verify a.tif", width=9008, height=9008, tile_width=9008, tile_height=9008)),
    "texture tile of a TIFF": ("67108864", lambda: ("make a.pgm -o a.tx --tile 65536", PICTURE)),
    "texture tiles": ("2147483648", lambda: png("-o a.tod --tile 2", (1 << 17, 1 << 17))),
    "texture tiles past memory": ("no memory", lambda: png("-o a.tod --tile 4", (1 << 15, 1 << 17))),
    "texture lossy channels": ("4 channels", lambda: ("make a.pgm -o a.tod --codec jpeg --channels 5", PICTURE)),
    "texture header": ("16777216", lambda: ("info a.tod", {"a.tod": b"\x89TOD\r\n\x1a\n\1\0\0\0\0\0\0\x7f" + bytes(99)})),
    "image row": ("536870912", lambda: tiff(width=1 << 24, channels=64)),
    "image held whole": ("4294967296", lambda: bmp(66000)),
    "image past memory": ("no memory", lambda: bmp(50000)),
    "image width past memory": ("no memory", lambda: png(size=(1 << 24, 64))),
    "image PNG text": ("16777216", lambda: png(before=b"\x10\0\0\0tEXt")),
    "image PNG texts": ("16777216", lambda: png(before=b"\0\0\0\2tEXta\0...." * (1 << 20))),
    "image EXR attribute": ("16777216", lambda: exr(b"a\0string\0\0\0\0\x10")),
    "image EXR attributes": ("16777216", lambda: exr(b"a\0b\0\0\0\0\0" * (1 << 20))),
    "image TIFF fields": ("4096", lambda: ("make a.tif -o a.tod", {"a.tif": b"II*\0\x08\0\0\0\xff\xff" + bytes(1 << 20)})),
    "image HDR header": ("limit", lambda: ("make a.hdr -o a.tod", {"a.hdr": b"#?RADIANCE\n" + b"# more\n" * 999999})),
    "scene side": ("65536", lambda: scene("", "Format 70000 1 1")),
    "scene pixels": ("limit", lambda: scene("", "Format 60000 60000 1")),
    "scene past memory": ("no memory", lambda: scene("", "Format 23000 23000 1")),
    "scene displays": ("64", lambda: scene("", each(100, 'Display "+{n}.tif" "file" "rgb"'))),
    "scene shading rate": ("0.0001", lambda: scene("ShadingRate 1e-9")),
    "scene blocks": ("4096", lambda: bomb(b"", b"AttributeBegin ")),
    "scene conditions": ("4096", lambda: bomb(b"", b'IfBegin "1" ')),
    "scene condition depth": ("64", lambda: scene(f'IfBegin "{"(" * 999999}" IfEnd')),
    "scene archive depth": ("32", lambda: archives(100, 1)),
    "scene archive requests": ("67108864", lambda: archives(20, 10)),
    "scene archive files": ("250000", lambda: archive_files('ReadArchive "{next}" ')),
    "scene procedurals": ("250000", lambda: archive_files(DELAYED)),
    "scene later archives": ("250000", lambda: scene(each(20, 'ArchiveBegin "{n}" ' + 'ReadArchive "{next}" ' * 10 + "ArchiveEnd") + 'ArchiveBegin "20" ArchiveEnd ReadArchive "0"')),
    "scene clipping planes": ("256", lambda: scene("", "ClippingPlane 0 0 9 0 0 1 " * 999)),
    "scene display mode": ("256", lambda: scene("", f'Display "a.exr" "file" "{"z," * 999999}z"')),
    "scene search path": ("1024", lambda: scene("", f'Option "searchpath" "shader" "{each(999999, "{n}:").replace(chr(10), "")}"')),
    "scene condition text": ("4096", lambda: scene(f"IfBegin \"'{'a' * 999999}' =~ '{'*' * 999999}'\" IfEnd")),
    "scene zeros": ("1048576", lambda: bomb(b"WorldBegin", b"\0")),
    "scene merged motion": ("256", lambda: scene(each(200, "MotionBegin [{n} {n}.5] Scale 1 1 1 Scale 1 1 1.01 MotionEnd"))),
    "scene motion keys": ("64", lambda: scene(f"MotionBegin [{each(99, '{n}')}] {'Scale 1 1 1 ' * 99} MotionEnd")),
    "scene array": ("limit", lambda: bomb(b'Points "P" [', b"0 ")),
    "scene array in UTF-16": ("limit", lambda: bomb('Points "P" ['.encode("utf-16"), "0 ".encode("utf-16-le"))),
    "scene arrays": ("limit", lambda: bomb(b"Points ", b"\xc9\xff\xff" + bytes(4 * 65535))),
    "scene binary array": ("limit", lambda: bomb(b"Points \xcb\x0f\xff\xff\xff", b"\0")),
    "scene strings": ("limit", lambda: bomb(b"Points [", b'"a"')),
    "scene arguments": ("1048576", lambda: bomb(b"Points ", b"0 ")),
    "scene string": ("16777216", lambda: bomb(b'Surface "', b"a")),
    "scene defined string": ("4096", lambda: bomb(b'\xcd\0"' + b"a" * 9999999 + b'" Points [', b"\xcf\0", 1)),
    "scene word": ("128", lambda: bomb(b"", b"a")),
    "scene syntax errors": ("too many", lambda: bomb(b"", b"Sphere ] ")),
    "scene parameters": ("2048", lambda: scene("Disk 0 1 360 " + each(3000, '"float a{n}" 1'))),
    "scene NURBS order": ("32", lambda: scene(f'NuPatch 40 40 [{each(80, "{n}")}] 39 40 2 2 [0 0 1 1] 0 1 "P" [{"0 " * 240}]')),
    "scene valence": ("4096", lambda: fan(5000)),
    "shader file": ("16 MB", lambda: shader(" " * (17 << 20))),
    "shader includes": ("32", lambda: shader("", '#include "a.sl"')),
    "shader included tokens": ("2000000", lambda: shader("", '#include "0.h"', **{f"{n}_h": f'#include "{n + 1}.h"\n' * 9 * (n < 20) for n in range(21)})),
    "shader tokens": ("2000000", lambda: shader(";" * (15 << 20))),
    "shader macros": ("2000000", lambda: shader("M40", each(40, "#define M{next} M{n} M{n}"))),
    "shader pasted tokens": ("limit", lambda: shader("D(" * 40 + "a" + ")" * 40, "#define P(x) x##x\n#define D(x) P(x)")),
    "shader quoted tokens": ("limit", lambda: shader("D(" * 40 + "a" + ")" * 40, "#define Q(x) #x\n#define D(x) Q(x)")),
    "shader nesting": ("1000", lambda: shader("Ci = " + "(" * 999999)),
    "shader conditions": ("200", lambda: shader("if (u > 0) " * 300 + "Ci = 1;")),
    "shader array": ("16384", lambda: shader("float a[1e9];")),
    "shader inlining": ("2000000", lambda: shader("Ci = f40();", FUNCTIONS + each(40, "float f{next}() { return f{n}() + f{n}(); }"))),
    "shader file of many": ("2000000", lambda: shader("", FUNCTIONS + each(14, "float f{next}() { return f{n}() + f{n}(); }") + each(999, "surface s{n}() { Ci = f14(); }"))),
    "shader inlined arrays": ("limit", lambda: shader("Ci = f40();", "float f0() { matrix a[16000]; return u; }" + each(40, "float f{next}() { return f{n}() + f{n}(); }"))),
    "shader floats": ("100000", lambda: shader("matrix a[16000]; a[u] = 1; Ci = a[v][0][0];")),
    "shader steps": ("10000000", lambda: shader("uniform float i = 0; while (i >= 0) i += 1; Ci = i;")),
    "shader varying steps": ("10000000", lambda: shader("float i = u; while (i >= 0) i += 1; Ci = i;")),
    "shader costly steps": ("10000000", lambda: shader("float i = u; while (i >= 0) i += noise(P * i, i); Ci = i;")),
    "shader texture steps": ("10000000", lambda: endless('float texture("a.tod", s + i, t)')),
    "shader blurred steps": ("10000000", lambda: endless('comp(color texture("a.tod", s + i, t, "blur", 0.1), 0)')),
    "shader environment steps": ("10000000", lambda: endless('float environment("sky.tod", P + i)')),
    "shader shadow steps": ("10000000", lambda: endless('shadow("a.z", P + i * 1e-9, "blur", 0.01)')),
    "shader ray steps": ("10000000", lambda: endless("comp(transmission(P, P + vector(i, 1, 1)), 0)")),
    "shader nested lighting": ("10000000", lambda: scene('LightSource "distantlight" 1 ' * 2 + 'Surface "a" Disk 0 1 360', a_sl=f"surface a() {{ {'illuminance(P) ' * 60} Ci += 1; }}")),
    "shader string": ("65536", lambda: shader('string a = "x"; while (a != "") a = concat(a, a); Ci = a == "";')),
    "shader strings": ("limit", lambda: shader('uniform float i = 0; while (format("%f", i) != "") i += 1; Ci = i;')),
    "shader parameters": ("2048", lambda: scene('Surface "a"', a_sl=f"surface a({each(3000, 'float p{n} = 1;')}) {{}}")),
}

# These break no limit, but must end in an error and not in an abort. That takes as long as filling the memory does.
MEMORY = {
    "memory for objects": lambda: bomb(b"WorldBegin ", b"Sphere 1 -1 1 360 "),
    "memory for a definition": lambda: bomb(b"ObjectBegin 1 ", b"Sphere 1 -1 1 360 "),
    "memory for meshes": lambda: bomb(b"WorldBegin ", b'Points "P" [' + b"0 " * 300000 + b"] "),
    "memory for instances": lambda: scene(INSTANCES + "ObjectInstance 7"),
    "memory for micropolygons": lambda: scene(INSTANCES + "ObjectInstance 6"),
    "memory for rays": lambda: scene(INSTANCES + "ObjectInstance 6 " * 2, 'Hider "raytrace"'),
    "memory for layers": lambda: scene(INSTANCES + "Opacity .1 .1 .1 ShadingRate 99 ObjectInstance 4", "PixelSamples 16 16"),
    "memory for lights": lambda: scene(each(99999, 'LightSource "pointlight" {n}') + 'Surface "matte" Disk 0 1 360'),
    "memory for shaders": lambda: scene(each(99, 'Surface "s{n}"'), **{f"s{n}_sl": f"surface s{n}() {{ float a[9999]; {'a[u] += a[v];' * 20} Ci = a[0]; {each(9999, 'Ci += u * {n};')} }}" for n in range(99)}),
    "memory for procedurals": lambda: scene(INSTANCES + 'ArchiveBegin "a" ObjectInstance 7 ArchiveEnd ' + DELAYED.replace("{next}", "a")),
}

if __name__ == "__main__":
    failures = 0
    for name, (wanted, make) in {**CASES, **{name: ("no memory", make) for name, make in MEMORY.items()}}.items():
        if len(sys.argv) == 1 or any(word in name for word in sys.argv[1:]):
            got = run(*make())
            is_refused = got.status in (1, 2) and wanted in got.messages
            failures += not is_refused
            verdict = "FAIL" if not is_refused else "slow" if got.seconds > 1 and name in CASES else "ok"
            first = got.messages.strip().split("\n")[0][:130]
            print(f"{verdict:5}{name:29}{got.seconds:6.2f} s{got.megabytes:5.0f} MB  {first}", flush=True)
    sys.exit(failures > 0)
