"""The comparisons that the groups share."""

import numpy as np


class Difference(Exception):
    pass


def expect_equal(what, ours, theirs):
    if ours != theirs:
        raise Difference(f"{what}: texod has {ours}, and OpenImageIO {theirs}")


def expect_close(what, ours, theirs, tolerance, places=None):
    """The tolerance is relative for values above 1."""
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    expect_equal(f"the shape of {what}", ours.shape, theirs.shape)
    error = np.nan_to_num(np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1), nan=np.inf)
    if error.max() > tolerance:
        worst = np.unravel_index(error.argmax(), error.shape)[:-1]
        place = np.round(places[worst], 4).tolist() if places is not None else list(map(int, worst))
        what += f" at {place}" if place else ""
        raise Difference(f"{what}: texod has {ours[worst].round(4)}, and OpenImageIO {theirs[worst].round(4)}")


def expect_same_lookups(case, path, options, footprints, channels, tolerance):
    ours, theirs = (system.look_up(path, options, footprints, channels) for system in (case.ours, case.theirs))
    expect_close(f"{path.name}, {options}", ours, theirs, tolerance, np.asarray(footprints))
