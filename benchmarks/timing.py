"""Warm wall-clock times."""

import time


def best_time(function, repeats=5, budget=8.0):
    """The shortest of several calls after a first that warms up, and the result. A slow call is repeated less."""
    started = time.perf_counter()
    result = function()
    first = time.perf_counter() - started
    if first > 4 * budget:  # Warming up is no noticeable part of such a call.
        return first, result
    times = []
    while len(times) < repeats and sum(times) < budget:
        started = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - started)
    return min(times), result
