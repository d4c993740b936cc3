"""How fast memory moves, on all cores."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from timing import best_times

NUMBERS = 50_000_000  # In each array. Far more than any cache holds.


def memory_bandwidth():
    """The bytes that ``a += b`` reads and writes in a second."""
    cores = os.cpu_count()
    a, b = (np.array_split(np.ones(NUMBERS), cores) for _ in range(2))
    with ThreadPoolExecutor(cores) as pool:
        ((seconds, _),) = best_times([lambda: list(pool.map(np.add, a, b, a))], rounds=10)
    return 3 * 8 * NUMBERS / seconds


if __name__ == "__main__":
    print(f"{memory_bandwidth() / 1e9:.1f} GB/s")
