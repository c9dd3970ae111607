"""`python -m benchmarks [NAME...]` runs the named benchmarks, or all of them."""

import os
import platform
import sys

from benchmarks import engines, explorer, life, nights, trees

BENCHMARKS = {
    "life": life.run,
    "engines": engines.run,
    "trees": trees.run,
    "start-up": nights.start_up,
    "fleets": nights.fleets,
    "scheduled": nights.scheduled,
    "real-rates": nights.real_rates,
    "snapshots": nights.snapshots,
    "sdr": nights.sdr_history,
    "explorer": explorer.run,
}

if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
    sys.exit(f"No benchmark is named {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}.")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in sys.argv[1:] or BENCHMARKS:
    BENCHMARKS[name]()
