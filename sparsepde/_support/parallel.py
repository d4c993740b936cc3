"""When compiled kernels pay, and how their loops are shared among threads.

Kernels release the GIL and run on a pool of plain threads. Unlike numba's own threading layers this is safe
under ``fork`` and from several threads at once, and idle workers sleep instead of spinning.
"""

import functools
import itertools
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

SMALL = 20_000  # Below this many unknowns, loading numba costs more than any kernel saves.
LARGE = 100_000  # From here on even a single product or norm goes through a kernel.
_WORK_PER_THREAD = 100_000  # Waking a thread costs about as much as this many nodes.
_LARGEST_HEAD_START = 0.25  # The most that the caller takes beyond its equal part, as a share of all the work.


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """The cores that may be used, within ``NUMBA_NUM_THREADS``, ``OMP_NUM_THREADS`` and numba's setting."""
    count = _usable_cores()
    setting = os.environ.get("NUMBA_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS", "")
    if setting.isdigit():
        count = min(count, max(1, int(setting)))
    # Asking numba would start its thread layer, so ask only if the user has started it.
    numba_threads = sys.modules.get("numba.np.ufunc.parallel")
    if numba_threads is not None and getattr(numba_threads, "_is_initialized", False):
        count = min(count, numba_threads.get_num_threads())
    return count


def threads_for(work: int) -> int:
    """How many threads pay for a loop over ``work`` nodes."""
    worth_waking = work // _WORK_PER_THREAD
    if worth_waking < 2:
        return 1
    return min(thread_count(), worth_waking)


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child inherits no threads."""
    return ThreadPoolExecutor(max_workers=os.cpu_count(), thread_name_prefix="sparsepde")


def run(kernel: Callable[..., None], count: int, work: int, *arguments: object) -> None:
    """Call ``kernel(first, last, *arguments)`` on ranges that cover ``count`` independent items."""
    threads = min(threads_for(work), count)
    if threads <= 1:
        kernel(0, count, *arguments)
        return
    own_range, *other_ranges = _ranges(count, work, threads)
    pool = _pool(os.getpid())
    jobs = [pool.submit(kernel, *part, *arguments) for part in other_ranges]
    kernel(*own_range, *arguments)
    for job, part in zip(jobs, other_ranges, strict=True):
        # On a busy machine a worker may not have started: do its share rather than wait.
        if job.cancel():
            kernel(*part, *arguments)
        else:
            job.result()


def evenly(kernel: Callable[..., None], count: int, work: int, *arguments: object) -> None:
    """`run`, for a few large items. Each goes to the first thread that is free."""
    threads = min(threads_for(work), count)
    if threads <= 1:
        kernel(0, count, *arguments)
        return
    items = iter(range(count))

    def take_items() -> None:
        for item in items:
            kernel(item, item + 1, *arguments)

    jobs = [_pool(os.getpid()).submit(take_items) for _ in range(threads - 1)]
    take_items()
    for job in jobs:
        if not job.cancel():
            job.result()


def prepared(kernel: Callable[..., None], count: int, work: int, *arguments: object) -> Callable[[], None]:
    """`run`, for many calls that may each take only microseconds."""
    if threads_for(work) == 1:
        return functools.partial(kernel, 0, count, *arguments)
    return functools.partial(run, kernel, count, work, *arguments)


def _ranges(count: int, work: int, threads: int) -> list[tuple[int, int]]:
    """``(first, last)`` for each thread that gets any items, the caller's first."""
    # The caller takes extra work while the others wake, so that it finishes last and never has to sleep.
    head_start = count * min(_WORK_PER_THREAD / max(work, 1), _LARGEST_HEAD_START)
    shared = count - head_start
    ends = [round(head_start + shared * (i + 1) / threads) for i in range(threads)]
    return [(first, last) for first, last in itertools.pairwise([0, *ends]) if first < last]
