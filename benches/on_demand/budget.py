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


def within_budget(shop, scene, exact, rule, budget):
    """The FLIP error, and the bytes used."""
    picture = exact.with_stem(exact.stem.replace("exact", f"{rule}-{budget}"))
    ruled = shop.variant(scene, prefix=f'Option "limits" "string budgetrule" "{rule}"\n')
    used = render(shop, ruled, picture, "--texture-budget", f"{budget}b")
    return flip_error(exact, picture), used


def table(shop, names):
    """Halving all textures leaves more of a budget unused, so the last column is given only the least that they used."""
    yield "Scene", "Needed", "Budget", "Perceptual", "Same level", "Same share", "Perceptual, in their memory"
    for name in names:
        scene, prepare = SCENES[name]
        exact = prepare(shop).folder / f"out/{name}-exact.png"
        needed = render(shop, scene, exact)
        results = [within_budget(shop, scene, exact, rule, needed // 4) for rule in RULES]
        results.append(within_budget(shop, scene, exact, RULES[0], min(needed // 4, *(used for _, used in results[1:]))))
        cells = (f"{error:.4f} in {megabytes(used)}" for error, used in results)
        yield name, megabytes(needed), megabytes(needed // 4), *cells
