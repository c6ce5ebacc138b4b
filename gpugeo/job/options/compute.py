"""Options that say where the work is done."""

from dataclasses import dataclass

from gpugeo.backends.select import BACKENDS
from gpugeo.errors import InputError
from gpugeo.job.options.group import OptionGroup, option


@dataclass(frozen=True, kw_only=True)
class ComputeOptions(OptionGroup):
    """The back end and its resources."""

    backend: str = option("auto", "Where to compute; auto takes the fastest that works.", choices=BACKENDS)
    threads: int | None = option(
        None, "How many CPU threads. Default: the CPUs that this process may use.", int, "N", changes_result=False
    )
    device: int | None = option(
        None, "Which GPU, counting the visible ones from 0. Default: the current one.", int, "N", changes_result=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.threads is not None and not 1 <= self.threads <= 4096:
            raise InputError(f"threads must be from 1 to 4096, not {self.threads}")
        if self.device is not None and self.device < 0:
            raise InputError(f"device must be at least 0, not {self.device}")
        if self.device is not None and self.backend in ("cpu", "numpy"):
            raise InputError(f"device chooses a GPU, which the {self.backend} back end does not use")
