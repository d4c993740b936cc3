"""All benchmarks, or those named: speed, driven, nonlinear, shapes, dam-break, auto, resources, ranks, files.

Run it on an otherwise idle machine.
"""

import sys

import auto
import dam_break
import driven
import matrix_files
import nonlinear
import ranks
import resources
import shapes
import speed

PARTS = {
    "speed": lambda: speed.main([]),
    "driven": lambda: driven.main([]),
    "nonlinear": lambda: nonlinear.main([]),
    "shapes": shapes.main,
    "dam-break": dam_break.main,
    "auto": auto.main,
    "resources": resources.main,
    "ranks": ranks.main,
    "files": lambda: matrix_files.main([]),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        print(f"\n## {name}\n")
        PARTS[name]()
