"""What the name of a reference point says of it, without any stock."""

import functools

# These levels of SSB are agreed, and not derived.
STATED = ("blim", "btrigger")


@functools.lru_cache(maxsize=256)
def is_of_kind(point: str | float, kind: str) -> bool:
    """Whether a point can be an "ssb" or an "f", as a number can."""
    name = last_factor(point)
    return name.startswith((kind, *STATED) if kind == "ssb" else kind) or not name[:1].isalpha()


def last_factor(point: str | float) -> str:
    return str(point).rpartition("*")[2].strip().lower()
