"""Start-up, in new processes, against importing scipy.stats."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from timing import Case

FIRST_FIT = "from scipy_ext import datasets, stats; stats.{}"
FITS = {
    "fermi_dirac": "fermi_dirac.fit(datasets.tracy()[:, 1])",
    "discrete_weibull": "discrete_weibull.fit(datasets.greek_fires())",
    "ext_skewnorm_cauchy": "ext_skewnorm_cauchy.fit(datasets.technology_transfer())",
}
# The most that each may take with no cache, over the import.
COLD = {
    "mle(genextreme)": ("mle(stats.genextreme, datasets.port_pirie())", 8),
    "mle(gamma), at a limit": ("mle(stats.gamma, -datasets.port_pirie())", 15),
    "compare_fits": ("compare_fits(datasets.port_pirie())", 40),
}


def python(program, cold=False):
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if cold else {})
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has bytecode
        subprocess.run(
            [sys.executable, "-W", "ignore", "-c", program], env=environment, check=True
        )


def cases():
    peer = "`import scipy.stats`", partial(python, "import scipy.stats")
    yield Case(
        "`import scipy_ext.stats`", partial(python, "import scipy_ext.stats"), *peer, 1 / 1.6
    )
    for name, (fit, most) in COLD.items():
        run = partial(python, FIRST_FIT.format(fit), True)
        yield Case(f"import and first `{name}`, no cache", run, *peer, 1 / most)
    for name, fit in FITS.items():
        run = partial(python, FIRST_FIT.format(fit))
        yield Case(f"import and first `{name}.fit`, warm cache", run, *peer, 1 / 2.5)
        yield Case(
            f"import and first `{name}.fit`, no cache", partial(run, True), *peer, 1 / 15
        )
