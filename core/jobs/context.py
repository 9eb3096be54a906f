"""What all the stages of one running bake share."""

from dataclasses import dataclass, field

from ..model.progress import Progress
from ..system.spool import Spool
from .runner import Runner


@dataclass(frozen=True)
class JobContext:
    runner: Runner  # finds each chunk in the cache, or computes it here or on a farm
    progress: Progress
    spool: Spool = field(default_factory=Spool)  # holds finished pages, on disk if they are many
