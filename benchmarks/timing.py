"""Warm wall-clock times."""

import time


def timed(function):
    started = time.perf_counter()
    result = function()
    return time.perf_counter() - started, result


def best_times(functions, rounds=5, budget=5.0):
    """Each function's shortest time and its result.

    The functions take turns, so that a passing disturbance of the machine falls on all of them. A first call
    warms each up; it counts only if it is too slow for that to matter. None is repeated beyond its budget.
    """
    first = [timed(function) for function in functions]
    times = [[seconds] if seconds > max(budget, 10) else [] for seconds, _ in first]
    for _ in range(rounds):
        for function, taken in zip(functions, times, strict=True):
            if sum(taken) < budget:
                taken.append(timed(function)[0])
    return [(min(taken), result) for taken, (_, result) in zip(times, first, strict=True)]
