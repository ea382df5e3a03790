"""Checks ``backend=`` and ``threads=``, and turns them into a back end."""

from __future__ import annotations

from dataclasses import dataclass

from fastkappa_kernels import selection
from fastkappa_kernels.protocol import Backend

from . import limits
from .errors import check_choice, check_whole


@dataclass(frozen=True)
class Engine:
    backend: str = "auto"
    threads: int | None = None

    def __post_init__(self) -> None:
        check_choice("backend", self.backend, ("auto", *selection.NAMES))
        if self.threads is not None:
            check_whole("threads", self.threads, 1, limits.THREADS)

    def for_work(self, work: float) -> Backend:
        return selection.select(self.backend, self.threads, work)

    def settled(self, work: float) -> Engine:
        """The engine that keeps to the back end chosen for this much work."""
        chosen = self.for_work(work)
        return Engine(chosen.name, chosen.threads)


AUTO = Engine()
