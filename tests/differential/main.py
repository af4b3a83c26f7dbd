"""Gives texod and OpenImageIO the same generated files, command lines and lookups, and fails where they differ.

A case depends only on the seed, its group and its number, so one that fails can be run again alone.
Where the two differ on purpose (docs/from-openimageio.md), the generators say so and keep away.
"""

import argparse
import random
import sys
import tempfile
from pathlib import Path

import looking
import making
import reading
from compare import Difference
from systems import Case

# Each group's function, and its number of cases.
GROUPS = {
    "tiff": (reading.tiff, 120),
    "exr": (reading.exr, 120),
    "tga": (reading.tga, 60),
    "bmp": (reading.bmp, 60),
    "other-formats": (reading.other_formats, 120),
    "maketx": (making.command_line, 200),
    "labels": (making.labels, 20),
    "painted-levels": (making.painted_levels, 4),
    "shadow": (making.shadow, 6),
    "options": (looking.options, 60),
    "missing": (looking.missing, 20),
    "udim": (looking.udim, 20),
    "blur": (looking.blur, 12),
    "crop": (looking.crop, 12),
    "environment": (looking.environment, 30),
    "environment-light": (looking.environment_light, 8),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help="any of: " + " ".join(GROUPS))
    parser.add_argument("--build", type=Path, required=True, help="the folder with texod and libtexod.so")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--case", type=int, help="run only the case with this number")
    parser.add_argument("--keep", type=Path, help="make the files in this new folder, and leave them")
    args = parser.parse_args()
    if unknown := set(args.groups) - set(GROUPS):
        parser.error("no such group: " + " ".join(unknown))

    passed = failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        for group in args.groups or GROUPS:
            check, count = GROUPS[group]
            for number in range(count) if args.case is None else [args.case]:
                folder = (args.keep or Path(scratch)).resolve() / f"{group}-{number}"
                with Case(args.build.resolve(), folder, random.Random(f"{args.seed} {group} {number}")) as case:
                    try:
                        check(case)
                        passed += 1
                    except Difference as difference:
                        print(f"{group} --seed {args.seed} --case {number}: {difference}", *case.notes, sep="\n    ")
                        failed += 1
    print(f"{passed} passed, {failed} failed")
    return failed > 0


if __name__ == "__main__":
    sys.exit(main())
