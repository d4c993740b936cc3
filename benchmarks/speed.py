"""Time each case and its peer in one run, and compare their answers. Arguments pick cases by name."""

import sys

import numpy as np
from cases import CASES
from timing import best_times


def main(names):
    print("| work | sparsepde | peer | its time | ratio | target | answers differ by |\n|---|---|---|---|---|---|---|")
    for case in (CASES[name] for name in names or CASES):
        try:
            case.warm_up()
            (peer_time, theirs), (our_time, ours) = best_times([case.peer, case.ours])
        except ImportError as error:
            print(f"| {case.work} | | {case.peer_name} | not installed: {error.name} | | | |")
            continue
        difference = np.abs(ours - theirs).max() / np.abs(theirs).max()
        assert case.agreement is None or difference <= case.agreement, (
            f"{case.work}: the answers differ by {difference:.1e}"
        )
        print(
            f"| {case.work} | {our_time:.3f} s | {case.peer_name} | {peer_time:.2f} s | {peer_time / our_time:.1f}x "
            f"| {case.target:g}x | {f'{difference:.0e}' if case.agreement else ''} |",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
