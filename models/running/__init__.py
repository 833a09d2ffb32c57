"""Running work within a machine's means: processes, memory, Ctrl-C and finished jobs."""

from termzoo.models.running._interrupt import stopping_all_chains
from termzoo.models.running._jobs import dask_executor, progress_bar, run_stages, worker_count
from termzoo.models.running._memory import available_bytes, check_fits
from termzoo.models.running._store import Arrays, Store, code_version

__all__ = [
    "Arrays",
    "Store",
    "available_bytes",
    "check_fits",
    "code_version",
    "dask_executor",
    "progress_bar",
    "run_stages",
    "stopping_all_chains",
    "worker_count",
]
