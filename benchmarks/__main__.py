"""python -m benchmarks [NAME...]: prints a table of the measures, and exits with 1 if one misses its target."""

import random
import sys

from benchmarks import loads, measures

known = {measure.__name__: measure for measure in measures.ALL + loads.ALL}
if unknown := set(sys.argv[1:]) - known.keys():
    sys.exit(f"there is no {', '.join(unknown)}; use {', '.join(known)}")
random.seed(1)
missed = False
print("| Measure | Reached | Target |\n|---|---|---|")
for name in sys.argv[1:] or known:
    row = known[name]()
    missed |= not row.met
    print(f"| `{name}` | {row.reached} | {row.target}{'' if row.met else ' (missed)'} |", flush=True)
sys.exit(missed)
