"""Measures texture on demand, and prints the tables of docs/texture-on-demand.md and docs/texture-budget.md.
Needs `cargo build --release`."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import budget
import counts
import timings
from workshop import REPOSITORY, Workshop


def print_table(title, rows):
    heads = next(rows)
    print(f"## {title}\n\n| {' | '.join(heads)} |\n{'|---' * len(heads)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def main():
    counted = {
        "storage": counts.storage,
        "locality": counts.locality,
        "reading": counts.reading,
        "cache": lambda shop: counts.cache(shop, options.plot),
        "resolution": counts.resolution,
        "thrift": counts.thrift,
        "differentials": counts.differentials,
    }
    tables = counted | {"lane": timings.lane, "stress": timings.stress, "budget": lambda shop: budget.table(shop, options.scenes)}
    parser = argparse.ArgumentParser(prog="python3 benches/on_demand", description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(counted), help=f"of {', '.join(tables)}; default: all but the last three")
    parser.add_argument("--texod", type=Path, default=REPOSITORY / "target/release/texod", help="default: the release build")
    parser.add_argument("--plot", type=Path, default=Path("out/fault-rate.svg"), help="default: %(default)s")
    parser.add_argument("--folder", type=Path, help="work in this folder and keep it; default: a temporary one")
    parser.add_argument("--scenes", nargs="+", choices=budget.SCENES, default=list(budget.SCENES), help="for the table budget")
    options = parser.parse_args()
    if unknown := [name for name in options.tables if name not in tables]:
        parser.error(f"there is no table {unknown[0]}")

    try:
        with tempfile.TemporaryDirectory() as temporary:
            shop = Workshop(options.texod.resolve(), (options.folder or Path(temporary)).resolve())
            for name in options.tables:
                print_table(name.capitalize(), tables[name](shop))
    except (OSError, subprocess.CalledProcessError) as error:
        parser.exit(1, f"error: {error}\n")


main()
