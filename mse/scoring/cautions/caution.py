"""One thing that is hard to believe in a scenario."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Caution:
    """Those of one `kind` and `key` are told together, in the `words` of the greatest `size`.

    One about the bound on F has a `procedure`, and its size is a share of the replicates.
    """

    scenario: str
    kind: str
    key: str
    size: float
    words: str
    procedure: str | None = None
