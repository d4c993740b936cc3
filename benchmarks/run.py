"""All benchmarks, or those of `PARTS` that the arguments name.

Run it on an otherwise idle machine.
"""

import sys

import auto
import dam_break
import driven
import matrix_files
import modes
import nonlinear
import pfmg
import ranks
import resources
import shapes
import speed
import startup
import stencils

PARTS = {
    "speed": lambda: speed.main([]),
    "devito": stencils.main,
    "pfmg": lambda: pfmg.main([]),
    "driven": lambda: driven.main([]),
    "nonlinear": lambda: nonlinear.main([]),
    "shapes": shapes.main,
    "dam-break": dam_break.main,
    "modes": lambda: modes.main([]),
    "start-up": lambda: startup.main([]),
    "auto": auto.main,
    "resources": resources.main,
    "ranks": ranks.main,
    "files": lambda: matrix_files.main([]),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        print(f"\n## {name}\n")
        PARTS[name]()
