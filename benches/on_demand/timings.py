"""The figures that need a quiet machine. Each function yields the rows of a table."""

import subprocess
import sys

from workshop import source_bytes

STRESS = "stress/stress.rib"
STRESS_CACHES = ("64M", "64G")
STRESS_RUNS = 3


def lane(shop):
    """Each time includes painting the textures."""
    yield "Scene", "Seconds", "CPU seconds", "Rays", "Peak memory"
    for scene in ("lane-quick.rib", "lane.rib"):
        run = shop.render(f"scenes/{scene}", "--threads", 2)
        rays = run.statistics["renderer"]["rays"]
        yield scene, f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{rays / 1e6:.1f} million", f"{run.peak_bytes / 1e6:.0f} MB"


def generate_stress(shop):
    generate = [sys.executable, "scenes/stress.py", "--folder", "stress", "--texod", shop.texod]
    subprocess.run(generate, cwd=shop.folder, check=True, stdout=subprocess.DEVNULL)
    return shop


def stress(shop):
    """The two caches take turns, and the fastest run of each counts."""
    generate_stress(shop)
    runs, pictures = {cache: [] for cache in STRESS_CACHES}, set()
    for cache in STRESS_CACHES * STRESS_RUNS:
        runs[cache].append(shop.render(STRESS, "--threads", 2, "--cache-mb", cache, "-o", "stress.exr"))
        shop.call("make", "stress.exr", "--pattern", "single")
        pictures.add(shop.info("stress.tod")["content_hash"])

    size = source_bytes(shop.info("stress/floor/1001.tod"))
    yield "Cache", "Seconds", "CPU seconds", "Peak memory", "Peak cache", "Textures read", "Their sources", "Texels decoded", "Again"
    fastest = [min(runs[cache], key=lambda run: run.seconds) for cache in STRESS_CACHES]
    for cache, run in zip(STRESS_CACHES, fastest):
        counts = run.textures
        used = sum(texture["tile_faults"] > 0 for texture in counts["textures"])
        memory = [max(run.peak_bytes for run in runs[cache]), counts["peak_cache_bytes"]]
        decoded = [counts["texel_bytes_read"], counts["texel_bytes_reread"]]
        memory, decoded = ([f"{count / 1e6:.0f} MB" for count in pair] for pair in (memory, decoded))
        yield cache, f"{run.seconds:.2f}", f"{run.cpu_seconds:.2f}", *memory, used, f"{used * size / 1e9:.1f} GB", *decoded
    small, large = fastest
    yield "Ratio", f"{small.seconds / large.seconds:.2f}", f"{small.cpu_seconds / large.cpu_seconds:.2f}"
    if len(pictures) != 1:
        sys.exit("error: the stress scene's pictures differ")
