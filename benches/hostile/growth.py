#!/usr/bin/env python3
"""Runs jobs at two sizes, one ten times the other, and fails if CPU time or memory grows much more than tenfold.

Usage: benches/hostile/growth.py [WORD...], after `cargo build --release`. TEXOD names another program. Needs GNU time.
"""
import math
import sys
from pathlib import Path

from workshop import each, run, scene, shader

# Sorting and the processor's caches add a little to ten, and a shorter time than this is mostly noise.
MOST_GROWTH = 20
LEAST_SECONDS = 0.03

TEXTURE = (Path(__file__).parents[2] / "tests/version-1/plain-u8.tod").read_bytes()
DISK = "Disk 0 1 360"
PAINTED = 'Surface "paintedplastic" "texturename" "{n}.tod" ' + DISK
RAYS = 'Hider "raytrace"'


def spread(count, thing, options="", before="", **others):
    """Things in a square that fills the picture."""
    side = math.isqrt(count - 1) + 1
    place = lambda n: f"Translate {2 * (n % side) - side + 1} {2 * (n // side) - side + 1} 0"
    things = (f"AttributeBegin {place(n)} {thing.replace('{n}', str(n))} AttributeEnd\n" for n in range(count))
    return scene(f"{before} Scale {1 / side} {1 / side} {1 / side} {''.join(things)}", options, **others)


def mesh(count, request, tags=""):
    side = math.isqrt(count)
    cells = [y * (side + 1) + x for y in range(side) for x in range(side)]
    faces = " ".join(f"{at} {at + 1} {at + side + 2} {at + side + 1}" for at in cells)
    points = " ".join(f"{x / side} {y / side} 0" for y in range(side + 1) for x in range(side + 1))
    return scene(f'{request} [{"4 " * len(cells)}] [{faces}] {tags} "P" [{points}]')


def star(count):
    corner = lambda n, radius: f"{radius * math.cos(n * math.tau / count)} {radius * math.sin(n * math.tau / count)} 0 "
    return scene(f'GeneralPolygon [{count}] "P" [{"".join(corner(n, 0.9 + n % 2 * 5 / count) for n in range(count))}]')


def textures(count):
    return spread(count, PAINTED, "PixelSamples 8 8", 'LightSource "ambientlight" 1', **{f"{n}_tod": TEXTURE for n in range(count)})


def frames(count, world, **others):
    frame = f'FrameBegin {{n}} WorldBegin LightSource "ambientlight" 1 Translate 0 0 2 {world} WorldEnd FrameEnd'
    return "render a.rib --threads 1", {"a.rib": "Format 8 8 1 " + each(count, frame), **others}


def udim(count):
    tiles = {f"t_{1001 + n}_tod": TEXTURE for n in range(count)}
    return shader(f'Ci = texture("t.<UDIM>.tod", u * 10, v * {count // 10});', **tiles)


def shader_files(count, name):
    files = {f"{name}{n}_sl": f"surface s{n}() {{ Ci = {n}; }}" for n in range(count)}
    return spread(count, 'Surface "s{n}" ' + DISK, **files)


# Each has its smaller size, and a function from a size to the command and files.
JOBS = {
    "spheres": (3000, lambda n: spread(n, "Sphere 1 -1 1 360")),
    "spheres, by rays": (3000, lambda n: spread(n, "Sphere 1 -1 1 360", RAYS)),
    "instances": (3000, lambda n: spread(n, "ObjectInstance 1", before=f"ObjectBegin 1 {DISK} ObjectEnd")),
    "objects": (3000, lambda n: spread(n, f"ObjectBegin {{n}} {DISK} ObjectEnd ObjectInstance {{n}}")),
    "archive files": (1000, lambda n: spread(n, 'ReadArchive "{n}.rib"', **{f"{i}_rib": DISK for i in range(n)})),
    "procedurals": (2000, lambda n: spread(n, f'ArchiveBegin "{{n}}" {DISK} ArchiveEnd Procedural "DelayedReadArchive" ["{{n}}"] [-1 1 -1 1 0 0]')),
    "declarations": (3000, lambda n: spread(n, 'Declare "a{n}" "float" ' + DISK)),
    "coordinate systems": (3000, lambda n: spread(n, 'CoordinateSystem "a{n}" ' + DISK)),
    "scoped coordinate systems": (1000, lambda n: scene(each(n, 'ScopedCoordinateSystem "a{n}" Disk 0 0.01 360'))),
    "quantizers": (3000, lambda n: scene(DISK, each(n, 'Quantize "a{n}" 255 0 255 0'))),
    "displays": (6, lambda n: scene(DISK, "Format 256 256 1 " + each(n, 'Display "+{n}.tif" "file" "rgb"'))),
    "lights switched off": (2000, lambda n: scene(each(n, 'LightSource "pointlight" {n}') + each(n, "Illuminate {n} 0") + DISK)),
    "user attributes": (1000, lambda n: scene(each(n, 'Attribute "user" "float a{n}" 1 Disk 0 0.01 360'))),
    "lights": (1000, lambda n: scene(each(n, 'LightSource "pointlight" {n}') + 'Surface "matte" ' + DISK)),
    "local lights": (2000, lambda n: spread(n, 'LightSource "pointlight" {n} Surface "matte" ' + DISK)),
    "frames": (30, lambda n: frames(n, DISK)),
    "frames with their own names": (200, lambda n: frames(n, each(20, 'CoordinateSystem "a{n}-@" Declare "a{n}-@" "float"').replace("@", "{n}"))),
    "frames with their own textures": (200, lambda n: frames(n, PAINTED, **{f"{i}.tod": TEXTURE for i in range(n)})),
    "warnings": (3000, lambda n: scene(each(n, "Unknown{n}"))),
    "polygons of a mesh": (20000, lambda n: mesh(n, "PointsPolygons")),
    "faces of a subdivision mesh": (2000, lambda n: mesh(n, 'SubdivisionMesh "catmull-clark"', "[] [] [] []")),
    "corners of a polygon": (3000, star),
    "primitive variables": (200, lambda n: scene(DISK + " " + each(n, '"constant float a{n}" 1'))),
    "solids of a union": (200, lambda n: scene('SolidBegin "union" ' + each(n, f'Rotate {360 / n} 0 0 1 SolidBegin "primitive" Translate 0.9 0 0 Sphere {5 / n} -1 1 360 SolidEnd') + "SolidEnd")),
    "shader statements": (2000, lambda n: shader(each(n, "Ci += sin(u + {n});"))),
    "shader variables": (3000, lambda n: shader("float a0 = u;" + each(n, "float a{next} = a{n} + v;") + f"Ci = a{n};")),
    "shader conditions": (2000, lambda n: shader(each(n, "if (u * 99 > {n}) Ci += v;"))),
    "shader loops": (1000, lambda n: shader("float i;" + each(n, "for (i = 0; i < 2; i += 1) Ci += v;"))),
    "shader functions": (2000, lambda n: shader(each(n, "Ci += f{n}(u);"), each(n, "float f{n}(float x) { return x + {n}; }"))),
    "shader macros": (3000, lambda n: shader(each(n, "Ci += M{n}(u);"), each(n, "#define M{n}(x) (x + {n})"))),
    "shader parameters": (200, lambda n: scene('Surface "a" ' + each(n, '"float p{n}" 2') + DISK, a_sl=f"surface a({each(n, 'float p{n} = 1;')}) {{ {each(n, 'Ci += p{n};')} }}")),
    "shaders of a file": (200, lambda n: spread(n, 'Surface "s{n}" ' + DISK, a_sl=each(n, "float f{n}() { return {n}; } surface s{n}() { Ci = f{n}(); }"))),
    "shaders and constants of a file": (200, lambda n: spread(n, 'Surface "s{n}" ' + DISK, a_sl=each(n, "float c{n} = {n}; surface s{n}() { Ci = c{n}; }"))),
    "shader variables in a loop": (2000, lambda n: shader(each(n + 1, "float a{n} = u;") + f"while (a0 > 2) {{ {each(n, 'a{n} = a{next};')} }} Ci = a0;")),
    "shader files": (100, lambda n: shader_files(n, "s")),
    "shader files under other names": (100, lambda n: shader_files(n, "other")),
    "textures": (1000, textures),
    "UDIM tiles": (500, udim),
}

if __name__ == "__main__":
    failures = 0
    print("| Job | Sizes | CPU seconds | Peak MB |\n|---|---|---|---|")
    for name, (size, make) in JOBS.items():
        if len(sys.argv) == 1 or any(word in name for word in sys.argv[1:]):
            small, large = run(*make(size)), run(*make(10 * size))
            growth = max(large.seconds / max(small.seconds, LEAST_SECONDS), large.megabytes / small.megabytes)
            is_good = small.status == large.status == 0 and growth <= MOST_GROWTH
            failures += not is_good
            print(
                f"| {name} | {size:,} → {10 * size:,} | {small.seconds:.2f} → {large.seconds:.2f} "
                f"| {small.megabytes:.0f} → {large.megabytes:.0f} |" + ("" if is_good else f" FAIL {large.messages[:150]!r}"),
                flush=True,
            )
    sys.exit(failures > 0)
