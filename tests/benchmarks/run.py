"""Print speed ratios as a Markdown table: ``python tests/benchmarks/run.py [topic [text]]``.

Each ``bench_<topic>.py`` here has ``cases()``, which yields `timing.Case`. `text` keeps
only the cases with that in their name.
"""

import importlib
import os
import sys
from pathlib import Path

from timing import best_times, readable


def main(topic="*", text=""):
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    print("| call | time | peer | peer's time | ratio | target |\n|---|--:|---|--:|--:|---|")
    for path in sorted(Path(__file__).parent.glob(f"bench_{topic}.py")):
        for case in importlib.import_module(path.stem).cases():
            if text not in case.name:
                continue
            ours, peer = best_times(case.ours, case.peer)
            target = ""
            if case.target:
                target = f"{case.target:.3g}{'' if peer / ours >= case.target else ', missed'}"
            print(
                f"| {case.name} | {readable(ours)} | {case.peer_name} | {readable(peer)} "
                f"| {peer / ours:.3g} | {target} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
