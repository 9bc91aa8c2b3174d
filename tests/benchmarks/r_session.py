"""R as a peer: one process, which times its own calls."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import SelfTimed


class RSession:
    def __init__(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(["R", "--no-echo", "--vanilla"], text=True, **pipes)

    def numbers(self, code):
        """The value of R `code`, as a flat array."""
        print(f'cat(sprintf("%.17g", {{{code}}}), "\\n")', file=self.process.stdin, flush=True)
        if not (line := self.process.stdout.readline()):
            raise RuntimeError(f"R stopped at: {code}")
        return np.array(line.split(), float)

    def assign(self, **arrays):
        with tempfile.TemporaryDirectory() as directory:
            path = Path(directory, "values")
            for name, values in arrays.items():
                np.asarray(values, float).T.tofile(path)
                read = f'readBin("{path.as_posix()}", "double", {values.size})'
                self.numbers(f"{name} <- drop(matrix({read}, {len(values)})); 0")

    def timed(self, code):
        clock = "as.numeric(Sys.time())"
        return SelfTimed(lambda: self.numbers(f"t0 <- {clock}; {code}; {clock} - t0")[0])


def start_r(*packages):
    """A session with `packages` attached, or None, with a note, if any is missing."""
    if shutil.which("R"):
        session = RSession()
        attach = (f"suppressMessages(require({package}))" for package in packages)
        if all(session.numbers(f"as.numeric({code})")[0] for code in attach):
            return session
    print(f"R with {', '.join(packages)} is not installed: left out.", file=sys.stderr)
    return None
