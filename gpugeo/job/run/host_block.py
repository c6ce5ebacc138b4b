"""What a stream of scans is made of, whether it comes from a CPU or a GPU."""

from typing import Any, NamedTuple


class HostBlock(NamedTuple):
    """Scans of a plan from its scan `first` on. The arrays are valid only until the next block is asked for."""

    first: int
    swaths: dict[str, dict[str, Any]]
