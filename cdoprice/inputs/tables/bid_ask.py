"""Pair a table's columns of bids and asks, so that each pair is read as one mid quote."""

import re

_SIDE = re.compile(r"(?<![a-z])(?:(bid)|ask|offer|ofr)(?![a-z])", re.IGNORECASE)


def with_mids(labels: list[str]) -> tuple[list[str], dict[int, int]]:
    """Return the labels with each bid relabelled as a mid, and each such bid's ask column.

    A bid is left as it is if it has no ask, or if the table already has its mid.
    """
    if "bid" not in "".join(labels).lower():
        return labels, {}
    sides: dict[str, dict[bool, int]] = {}
    for column, label in enumerate(labels):
        if side := _SIDE.search(label):
            sides.setdefault(_without_side(label), {})[bool(side[1])] = column
    quoted = {_without_side(label) for label in labels if not _SIDE.search(label)}
    asks = {
        pair[True]: pair[False]
        for rest, pair in sides.items()
        if len(pair) == 2 and (rest or "mid") not in quoted
    }
    mids = [
        _SIDE.sub("mid", label) if column in asks else label for column, label in enumerate(labels)
    ]
    return mids, asks


def _without_side(label: str) -> str:
    bare = re.sub(r"[\W_]", "", _SIDE.sub("", label).lower())
    return bare if bare == "mid" else bare.replace("mid", "")
