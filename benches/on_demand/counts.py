"""The figures that are counted, and so do not depend on the machine. Each function yields the rows of a table."""

import functools
import itertools
from concurrent.futures import ThreadPoolExecutor

import plot
from workshop import paper_tiles, source_bytes

ROOM, TRACED_ROOM = "scenes/room.rib", "scenes/room-traced.rib"
NO_DIFFERENTIALS = 'Option "trace" "int differentials" 0\n'
PAINTINGS = ("lake.tod", "poppies.tod", "rings.tod")
CACHE_KILOBYTES = (64, 128, 256, 1024, 4096)
PAPER_CACHE_KILOBYTES, PAPER_FAULT_PERCENT = 256, (0.004, 0.07)


def megabytes(count):
    return f"{count / 1e6:.2f} MB"


def is_shadow_map(name):
    return name.endswith(".shadow.tod")


@functools.cache
def furnished(shop):
    if not (shop.folder / "out/textures/room.cube.tod").exists():
        shop.call("render", ROOM, "--frames", "1-99")
    return shop


@functools.cache
def with_paper_tiles(shop):
    retiled = shop.inner("paper-tiles")
    furnished(shop).copy_textures(retiled, paper_tiles)
    return retiled


@functools.cache
def repainted(shop, scale):
    """The room with its textures painted anew, at `scale` times their width and height."""
    if scale == 1:
        return furnished(shop)
    other = shop.inner(f"textures-{scale}")
    furnished(shop).copy_textures(other)
    other.call("render", other.variant("textures/room.rib", scale))
    return other


def storage(shop):
    yield "Pattern", "Paper", "Texels, against the source", "File, against the source's alone"
    source = "out/textures/wallpaper.tif"
    made = {}
    for pattern in ("single", "diagonal", "lower", "upper", "complete"):
        furnished(shop).call("make", source, "-o", "pattern.tod", "--pattern", pattern, "--wrap", "periodic")
        made[pattern] = shop.info("pattern.tod")
    for pattern, paper in (("diagonal", "4/3"), ("lower", "8/3"), ("upper", "8/3"), ("complete", "4")):
        texels, file = (made[pattern][size] / made["single"][size] for size in ("texel_bytes", "file_bytes"))
        yield pattern, paper, f"{texels:.3f}", f"{file:.2f}"


def locality(shop):
    retiled = with_paper_tiles(shop)
    runs = [retiled.picture(scene, f"{PAPER_CACHE_KILOBYTES}K").textures for scene in (ROOM, TRACED_ROOM)]
    usual = [furnished(shop).picture(scene).textures for scene in (ROOM, TRACED_ROOM)]
    yield "", "Paper", "Room", "Traced room"
    yield "Accesses to the same tile as the last", "94-99%", *(f"{run['same_tile_rate']:.1%}" for run in runs)
    yield "The same, in tiles of 64 x 64", "", *(f"{run['same_tile_rate']:.1%}" for run in usual)
    yield "Tile faults per texel access", "%g-%g%%" % PAPER_FAULT_PERCENT, *(f"{run['fault_rate']:.4%}" for run in runs)
    yield "Texel accesses per lookup", "1-9", *(f"{run['texel_accesses'] / run['lookups']:.0f}" for run in runs)
    yield "Tile faults per lookup", "", *(f"{run['tile_faults'] / run['lookups']:.2%}" for run in runs)


def reading(shop):
    yield "Room", "Textures", "Read", "Files", "Share", "Texels decoded", "Texels of the sources", "Share"
    for tiles, place in (("Tiles of 64 x 64", furnished(shop)), ("Tiles of 4 KB", with_paper_tiles(shop))):
        run = place.picture(ROOM).textures
        sources = sum(source_bytes(place.info(f"out/textures/{plain_name(t)}")) for t in run["textures"])
        row = [tiles, len(run["textures"])]
        for part, whole in ((run["bytes_read"], run["bytes_on_disk"]), (run["texel_bytes_read"], sources)):
            row += [megabytes(part), megabytes(whole), f"{part / whole:.0%}"]
        yield row


def plain_name(texture):
    return texture["name"].rpartition("/")[2]


def cache(shop, plot_path):
    retiled = with_paper_tiles(shop)
    scenes = {
        "Room": ROOM,
        "Traced room": TRACED_ROOM,
        "Traced room, no differentials": retiled.variant(TRACED_ROOM, prefix=NO_DIFFERENTIALS),
    }
    curves = {}
    yield "Cache", *map(plot.size_name, CACHE_KILOBYTES)
    for name, scene in scenes.items():
        with ThreadPoolExecutor() as pool:
            runs = pool.map(functools.partial(retiled.picture, scene), (f"{size}K" for size in CACHE_KILOBYTES))
        curves[name] = [100 * run.textures["fault_rate"] for run in runs]
        yield name, *(f"{rate:.4f}%" for rate in curves[name])
    plot_path.parent.mkdir(parents=True, exist_ok=True)
    plot_path.write_text(plot.fault_rates(CACHE_KILOBYTES, curves, (PAPER_CACHE_KILOBYTES, PAPER_FAULT_PERCENT)))


def resolution(shop):
    yield "Picture", "Plain textures", "Cube-face map", "Shadow maps"
    for scale in (0.25, 0.5, 1, 2):
        run = furnished(shop).picture(shop.variant(ROOM, scale) if scale != 1 else ROOM)
        shadows = run.total("bytes_read", is_shadow_map)
        cube = run.total("bytes_read", lambda name: name.endswith(".cube.tod"))
        plain = run.textures["bytes_read"] - cube - shadows
        yield f"{1024 * scale:g} x {768 * scale:g}", *map(megabytes, (plain, cube, shadows))


def thrift(shop):
    yield "Paintings", "Texels", "Files", "Read"
    counts = []
    for name, scale in (("A quarter of the width", 0.25), ("As in the room", 1)):
        place = repainted(shop, scale)
        infos = [place.info(f"out/textures/{painting}") for painting in PAINTINGS]
        texels = sum(info["width"] * info["height"] for info in infos)
        sizes = [place.picture(ROOM).total(count, PAINTINGS.__contains__) for count in ("bytes_on_disk", "bytes_read")]
        counts.append([texels, *sizes])
        yield name, f"{texels / 1e6:.1f} million", *map(megabytes, sizes)
    yield "Ratio", *(f"{large / small:.3f}" for small, large in zip(*counts))


def differentials(shop):
    yield "Hider", "Widest texture", "Read with differentials", "Without", "Ratio", "Ratio, shadow maps aside"
    for hider, scale in itertools.product(("hidden", "raytrace"), (1, 0.5)):
        place, chosen = repainted(shop, scale), f'Hider "{hider}"\n'
        runs = [place.picture(place.variant(TRACED_ROOM, prefix=chosen + option)) for option in ("", NO_DIFFERENTIALS)]
        read = [run.textures["bytes_read"] for run in runs]
        rest = [total - run.total("bytes_read", is_shadow_map) for total, run in zip(read, runs)]
        width = place.info("out/textures/lake.tod")["width"]
        yield hider, width, *map(megabytes, read), *(f"{finest / filtered:.1f}" for filtered, finest in (read, rest))
