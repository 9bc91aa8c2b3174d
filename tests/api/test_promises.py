"""What was written or stored with any release works with this one."""

import dataclasses
import gzip
import pickle
import re

import pytest
from numpy.testing import assert_allclose

import scipy_ext
from scipy_ext._lib.results import Result

from .calls import every_call
from .contents import contents
from .record import RELEASES, results, signatures
from .record_fits import computed, fits

every_release = pytest.mark.parametrize(
    "release", sorted(RELEASES.iterdir()), ids=lambda path: path.name
)


def recorded_signatures(release):
    lines = (release / "signatures.txt").read_text().splitlines()
    return dict(line.partition(" ")[::2] for line in lines)


def recorded_pickles(release, name="pickles.gz"):
    return pickle.loads(gzip.decompress((release / name).read_bytes()))


def parameters(signature):
    """The positional parameters in order, and the set of the keyword-only ones."""
    items = re.split(r", (?![^(]*\))", signature[1:-1]) if signature[1:-1] else []
    count = next((i for i, item in enumerate(items) if item.startswith("*")), len(items))
    return items[:count], set(items[count:]) - {"*"}


def serves(new, old):
    """Whether every call that suits the signature `old` means the same to `new`."""
    (order, keywords), (old_order, old_keywords) = parameters(new), parameters(old)
    rest = {*order[len(old_order) :], *keywords}
    optional = all("=" in item or item.startswith("*") for item in rest - old_keywords)
    return order[: len(old_order)] == old_order and old_keywords <= rest and optional


def test_the_rule_for_signatures():
    assert serves("(x, k=(1, 2), n=1, *, rng=None, new=0)", "(x, k=(1, 2), *, rng=None)")
    for broken in ("(y, k=1)", "(x, k=2)", "(x, *, k=1)", "(x, k=1, *, needed)", "(x)"):
        assert not serves(broken, "(x, k=1)")


@every_release
def test_programs_keep_working(release):
    current = signatures()
    recorded = recorded_signatures(release)
    assert [n for n, old in recorded.items() if not serves(current.get(n, "(gone)"), old)] == []
    if release.name == scipy_ext.__version__:
        assert current == recorded, "The interface has grown: raise the version and record it."


def assert_whole(value, expected):
    assert repr(value)
    assert not isinstance(value, Result) or "</table>" in value._repr_html_()
    if dataclasses.is_dataclass(value):
        assert {f.name for f in dataclasses.fields(value) if f.init} <= vars(value).keys()
    found = contents(value)
    for path, numbers in expected.items():
        assert_allclose(found[path], numbers, rtol=1e-11, err_msg=path)


@every_release
def test_stored_results_open(release):
    for stored, expected in recorded_pickles(release).values():
        assert_whole(pickle.loads(stored), expected)


@every_release
def test_stored_results_still_compute(release):
    stored = {name: pickle.loads(p) for name, (p, _) in recorded_pickles(release).items()}
    interval = stored["stats.mle"].confidence_interval()["p"]
    assert_allclose(interval, stored["stats.mle.confidence_interval"], rtol=1e-6)
    assert stored["stats.mle.confidence_region"].contains(p=0.9, alpha=1.5)
    assert 0 < stored["stats.mle(gamma)"].test(a=50).pvalue < 1
    assert stored["stats.mle(kotz)"].confidence_interval()["loc"].m == 3
    assert stored["survey.fay_herriot"].distance() > 0
    if release.name == "0.1.0":
        with pytest.raises(ValueError, match="call `lts` again"):
            stored["regression.lts"].confidence_interval()
    assert stored["stats.correlated_marginals"].rvs(3).shape == (3, 2)
    assert stored["cluster.metric_kmeans"].predict([[1, 2, 3]]).shape == (1,)
    assert (
        scipy_ext.barter.trade(stored["barter.Economy"]).welfare
        == stored["barter.trade"].welfare
    )


@every_release
def test_stored_fits_of_every_kind_of_data_still_compute(release):
    for name, (stored, expected) in recorded_pickles(release, "fits.gz").items():
        fit = pickle.loads(pickle.dumps(pickle.loads(stored)))
        for key, numbers in computed(fit).items():
            assert_allclose(numbers, expected[key], rtol=2e-6, err_msg=f"{name}: {key}")


def test_new_pickles_of_fits_name_no_private_path():
    ours = [scipy_ext.stats.exp_geom(0.5, 2), scipy_ext.stats.fermi_dirac]
    assert b"scipy_ext.stats._" not in pickle.dumps([*fits().values(), *ours])


def test_every_kind_of_result_is_recorded():
    def leaves(kind):
        return [leaf for k in kind.__subclasses__() for leaf in leaves(k)] or [kind]

    if "dev" in scipy_ext.__version__:  # what the next record will hold
        everything = pickle.dumps(results())
    else:
        stored = recorded_pickles(RELEASES / scipy_ext.__version__)
        everything = b"".join(p for p, _ in stored.values())
    assert [k for k in leaves(Result) if k.__name__.encode() not in everything] == []


@every_call
@pytest.mark.filterwarnings("ignore::scipy_ext.stats.FitWarning")
def test_results_survive_pickling(call):
    result = call()
    assert_whole(pickle.loads(pickle.dumps(result)), contents(result))
