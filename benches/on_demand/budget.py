"""The FLIP error of each scene at a quarter of the memory that its textures need. Needs `pip install flip-evaluator`."""

import sys

from counts import ROOM, TRACED_ROOM, furnished, is_shadow_map, megabytes
from timings import STRESS, generate_stress
from workshop import PICTURE

RULES = ("perceptual", "same-level", "same-share")


def with_lane(shop):
    shop.call("render", "scenes/lane.rib", "--frames", "1-99")
    return shop


SCENES = {
    "room": (ROOM, furnished),
    "room-traced": (TRACED_ROOM, furnished),
    "lane-quick": ("scenes/lane-quick.rib", with_lane),
    "lane": ("scenes/lane.rib", with_lane),
    "stress": (STRESS, generate_stress),
}


def flip_error(reference, picture):
    try:
        import flip_evaluator
    except ImportError:
        sys.exit("error: the table budget needs `pip install flip-evaluator`")
    return flip_evaluator.evaluate(str(reference), str(picture), "LDR", applyMagma=False)[1]


def render(shop, scene, picture, *flags):
    """The texels decoded besides shadow maps, in a cache that holds them all, so that none is counted twice."""
    run = shop.render(scene, "--frames", PICTURE, "--cache-mb", "64G", "-o", picture, *flags)
    return run.total("texel_bytes_read", lambda name: not is_shadow_map(name))


def table(shop, names):
    yield "Scene", "Needed", "Budget", *(heading for rule in RULES for heading in (f"FLIP, {rule}", "Used"))
    for name in names:
        scene, prepare = SCENES[name]
        exact = prepare(shop).folder / f"out/{name}-exact.png"
        needed = render(shop, scene, exact)
        row = [name, megabytes(needed), megabytes(needed // 4)]
        for rule in RULES:
            picture = exact.with_stem(f"{name}-{rule}")
            ruled = shop.variant(scene, prefix=f'Option "limits" "string budgetrule" "{rule}"\n')
            used = render(shop, ruled, picture, "--texture-budget", f"{needed // 4}b")
            row += [f"{flip_error(exact, picture):.4f}", megabytes(used)]
        yield row
