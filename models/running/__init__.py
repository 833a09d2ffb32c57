"""Running work within a machine's means: processes, memory, Ctrl-C and finished jobs."""

from termzoo.models.running._dask import dask_executor
from termzoo.models.running._interrupt import stopping_all_chains
from termzoo.models.running._jobs import ONE_AT_A_TIME, progress_bar, run_stages
from termzoo.models.running._keeping import keeping, later_stage
from termzoo.models.running._limits import available_bytes, worker_count
from termzoo.models.running._memory import check_fits
from termzoo.models.running._store import Arrays, Store, code_version, source_version
from termzoo.models.running._warnings import ConvergenceWarning, ModelWarning, SamplerWarning

__all__ = [
    "ONE_AT_A_TIME",
    "Arrays",
    "ConvergenceWarning",
    "ModelWarning",
    "SamplerWarning",
    "Store",
    "available_bytes",
    "check_fits",
    "code_version",
    "dask_executor",
    "keeping",
    "later_stage",
    "progress_bar",
    "run_stages",
    "source_version",
    "stopping_all_chains",
    "worker_count",
]
