"""The study is right whoever wrote its components."""

import hashlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from epb.experiments import methods
from epb.experiments.engine.draw import Draw
from epb.experiments.engine.labels import require_own_rows
from epb.experiments.engine.plan import Procedure
from epb.experiments.engine.replicate import run_replicate
from epb.experiments.engine.store import stored_runs
from epb.experiments.engine.trial import require_repeatable, try_methods
from epb.experiments.summary import about_mixed_data
from numpy.testing import assert_array_equal
from scipy import stats
from studies import job, run_in

import epb
from epb.priors import GuardedTest

pytestmark = pytest.mark.filterwarnings("ignore::epb.EpbWarning")


@cache
def small(overrides=""):
    return job(
        f"n=300 null_share=0.7 lower_quantile=0.01 signal=[conjugate,dirac] {overrides}"
    ).plan


def with_method(plan, method, adjust="bh", *competes):
    return replace(plan, procedures=[Procedure("mine", None, method, adjust, *competes)])


def changed(base, name, change):
    """A subclass of one of our priors whose method `name` passes its result through `change`."""

    def method(self, z, s2, df):
        return change(getattr(base, name)(self, z, s2, df), s2)

    return type("Mine", (base,), {name: method})


def patched(prior):
    object.__setattr__(prior, "pvalue", lambda z, s2, df: np.full(np.shape(z), 1e-3))
    return prior


CHANGES = [
    lambda p, s2: np.minimum(2 * p, 1),
    lambda p, s2: p**1.5,
    lambda p, s2: np.where(s2 > 1, p, 1),  # It falls with S².
    lambda p, s2: np.where(s2 > 0.5, p, np.nan),
    lambda p, s2: p * p.mean(),  # It depends on the other units.
]


def any_method(rng):
    """What a researcher's method could return."""
    support, change = rng.uniform(0.3, 3, 3), CHANGES[rng.integers(len(CHANGES))]
    name = str(rng.choice(["pvalue", "_pvalue"]))
    return [
        changed(epb.DiscretePrior, name, change)(support),
        changed(epb.PointMass, name, change)(support[0]),
        changed(epb.ScaledInvChi2, name, change)(5, support[0]),
        GuardedTest(changed(epb.DiscretePrior, name, change)(support), 300),
        patched(epb.PointMass(1)),
        epb.DiscretePrior(support),
        epb.ScaledInvChi2(np.inf, support[0]),
        str(rng.choice(["npmle", "limma", "ttest", "guarded"])),
        epb.fit_limma,
    ]


def rounded_noise(sigma2, df, rng):
    error, s2 = epb.simulate.draw_noise(sigma2, df, rng)
    return error.round(1), s2.round(1) + 0.1, df + 1


@pytest.mark.parametrize("seed", range(8))
def test_a_study_reports_what_analyze_gives(seed):
    rng = np.random.default_rng(seed)
    plan = small(["", "noise=uneven", "compound=true prior=ladder", ""][seed % 4])
    plan = replace(plan, noise=rounded_noise) if seed % 4 == 3 else plan
    returned, adjust = any_method(rng), str(rng.choice(["bh", "storey"]))
    procedures = [Procedure("mine", None, lambda _, own=own: own, adjust) for own in returned]
    metrics, failures, _ = run_replicate(replace(plan, procedures=procedures), seed)
    assert failures == {}
    for setting in (0, 3):
        data = Draw(plan, seed).sample(setting)
        for row, method in enumerate(returned):
            result = epb.analyze(data.z, data.s2, data.df, method, plan.alpha, adjust)
            assert_array_equal(metrics[row, setting], epb.simulate.error_metrics(data, result))


def spoil(*arrays):
    for array in arrays:
        while isinstance(array, np.ndarray):
            if array.base is None or array.flags.writeable:
                array.flags.writeable = True
                array[...] = 7
            array = array.base


def spoiling(component):
    """It gives the right answer, and then overwrites its arguments and its previous answer."""
    answers = []

    def call(*arguments):
        spoil(*answers)
        answer = component(*arguments)
        answers[:] = answer if isinstance(answer, tuple) else [answer]
        spoil(*arguments)
        return answer

    return call


class Vandal(methods.NPMLE):
    def __call__(self, variances):
        fit = super().__call__(variances)
        spoil(variances.s2, variances.df, variances.truth.support, fit.support, fit.weights)
        return "ttest"


@pytest.mark.parametrize("overrides", ["prior=ladder", "noise=uneven compound=true"])
def test_no_component_can_change_what_another_sees(overrides):
    plan = small(overrides)
    vandals = [
        Procedure("vandal", 0.01, Vandal(0.01, 300), "bh"),
        Procedure("rival", None, spoiling(lambda z, s2, df: z > 2), "bh", "rejections"),
    ]
    spoilt = replace(
        plan,
        noise=spoiling(plan.noise),
        orderings={name: spoiling(own) for name, own in plan.orderings.items()},
        signals={name: spoiling(own) for name, own in plan.signals.items()},
        procedures=vandals + plan.procedures,
    )
    for replicate in range(2):
        expected = run_replicate(plan, replicate)[0]
        metrics, failures, _ = run_replicate(spoilt, replicate)
        assert failures == {}
        assert_array_equal(metrics[2:], expected)
        honest = with_method(plan, lambda z, s2, df: z > 2, "bh", "rejections")
        assert_array_equal(metrics[1], run_replicate(honest, replicate)[0][0])


def t_pvalues(z, s2, df):
    return 2 * stats.t.sf(np.abs(z) / np.sqrt(s2), df)


def t_rejections(z, s2, df, alpha):
    return stats.false_discovery_control(t_pvalues(z, s2, df)) <= alpha


def coin(z, s2, df, *, rng):
    return rng.uniform(size=z.size)


def competitor(name, function, returns="pvalues"):
    spec = f"_target_:{__name__}.{function},_partial_:true,returns:{returns}"
    return f"+methods.{name}={{{spec}}}"


def test_scipys_t_test_as_a_competitor_scores_as_ours(tmp_path):
    rivals = [competitor("p", "t_pvalues"), competitor("r", "t_rejections", "rejections")]
    summary = run_in(tmp_path, f"methods=ttest df=8 noise=uneven {' '.join(rivals)}")
    ours, p, r = (summary[summary.method == name] for name in ("ttest", "p", "r"))
    assert ours.power.min() > 0.1
    assert_array_equal(p.loc[:, "fdr":"failed"], ours.loc[:, "fdr":"failed"])
    assert_array_equal(r.loc[:, "fdr":"fndr_se"], ours.loc[:, "fdr":"fndr_se"])
    assert r.min_svar_fp.isna().all()


def test_a_competitors_stream_follows_from_the_replicate_the_setting_and_its_name():
    def first_draws(overrides, replicate):
        seen = []

        def recording(z, s2, df, rng):
            seen.append(rng.uniform())
            return np.ones(z.size)

        plan = small(overrides)
        own = [procedure._replace(method=recording) for procedure in plan.procedures[1:]]
        run_replicate(replace(plan, procedures=own), replicate)
        return seen

    both = f"methods=ttest {competitor('a', 'coin')} {competitor('b', 'coin')}"
    assert len({*first_draws(both, 0), *first_draws(both, 1)}) == 2 * 4 * 2
    alone = f"methods=ttest {competitor('b', 'coin')} ordering=adversarial"
    assert first_draws(alone, 1) == first_draws(both, 1)[-2:]
    as_documented = hashlib.sha256(b"1/inv_chi2/4.0/300/1/adversarial/dirac/b").digest()
    assert (
        first_draws(alone, 1)[-1]
        == np.random.default_rng(int.from_bytes(as_documented[:16])).uniform()
    )


def misspelt(variances):
    return epb.PointMass(variances.s2.maen())


@pytest.mark.parametrize(
    ("method", "returns", "message"),
    [
        (misspelt, None, f"maen.*line {misspelt.__code__.co_firstlineno + 1}"),
        (lambda v: None, None, "must return a prior, not NoneType"),
        (lambda v: v.s2, None, "must return a prior, not ndarray"),
        (lambda v: "lima", None, "not 'lima'"),
        (lambda v: changed(epb.PointMass, "pvalue", lambda p, _: p * np.nan)(), None, "NaN"),
        (lambda z, s2, df: z[1:] ** 0, "pvalues", r"shape \(300,\), not \(299,\)"),
        (lambda z, s2, df: np.where(z > 0, 1, np.nan), "pvalues", "finite, but is nan"),
        (lambda z, s2, df: z, "pvalues", "between 0 and 1"),
        (lambda z, s2, df: z > 2, "pvalues", "returns: rejections"),
        (lambda z, s2, df: 1 * (z > 2), "pvalues", "returns: rejections"),
        (t_pvalues, None, "needs returns: pvalues"),
        (lambda z, s2, df: np.flatnonzero(z > 2), "rejections", "must be booleans"),
    ],
)
def test_a_method_that_never_works_is_named_with_its_line(method, returns, message):
    with pytest.raises(epb.InputError, match=message) as caught:
        try_methods(with_method(small(), method, "bh", returns))
    caught.match(r"^method mine failed in each of the first 10 .*\(test_own_code.py, line \d+\)")


def test_a_method_that_sometimes_fails_goes_on():
    def unreliable(variances):
        return misspelt(variances) if variances.s2[0] != tenth else "ttest"

    plan, tenth = with_method(small(), unreliable), Draw(small(), 9).s2[0]
    try_methods(plan)
    assert [list(run_replicate(plan, replicate)[1]) for replicate in (8, 9)] == [[0], []]


def sampling(draw):
    return type("Mine", (epb.PointMass,), {"sample": lambda self, n, rng: draw(n)})()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prior": sampling(lambda n: np.ones(n + 1))}, "prior inv_chi2 .* shape"),
        ({"prior": sampling(lambda n: -np.ones(n))}, "prior inv_chi2 .* not negative"),
        ({"noise": lambda v, df, rng: (v, v)}, r"noise normal .* \(error, s2, df\)"),
        ({"noise": lambda v, df, rng: (v * np.nan, v, df)}, "noise normal .* error must be finite"),
        ({"noise": lambda v, df, rng: (v, v[:, None], df)}, "noise normal .* s2 must have shape"),
        ({"noise": lambda v, df, rng: (v, v, 0)}, "noise normal .* df must be"),
        ({"noise": lambda v, df, rng: (v, v, [df, df])}, "noise normal .* df must have shape"),
        ({"noise": lambda v, df, rng: rng.nromal()}, "noise normal .*nromal.*own_code.py, line"),
        ({"orderings": {"o": lambda v, k, rng: [1] * k}}, "ordering o .* more than once"),
        ({"orderings": {"o": lambda v, k, rng: v > 1}}, "ordering o .* not bool"),
        ({"orderings": {"o": lambda v, k, rng: [300]}}, "ordering o .* out of bounds"),
        ({"signals": {"s": lambda v, rng: v[1:]}}, "signal s .* shape"),
        ({"signals": {"s": lambda v, rng: None}}, "signal s .* None"),
        ({"signals": {"s": lambda v, rng: np.inf}}, "signal s .* finite"),
    ],
)
def test_unusable_data_name_their_component(changes, message):
    with pytest.raises(epb.InputError, match=message):
        Draw(replace(small(), **changes), 0)


def test_randomness_from_elsewhere_is_refused():
    own = np.random.default_rng(0)
    plan = replace(small("compound=true"), signals={"s": lambda v, rng: own.normal(size=v.size)})
    with pytest.raises(epb.InputError, match="signal s gave two results"):
        require_repeatable(plan)


def test_a_named_files_content_is_part_of_the_run(tmp_path):
    path, powers = tmp_path / "fitted.json", []
    saved = f"prior=dirac ~prior.s2 prior._target_=epb.load_prior +prior.path={path}"
    for top in (2, 20, 2):
        epb.save_prior(epb.DiscretePrior([1, top]), path)
        summary = run_in(tmp_path, f"{saved} methods=oracle ordering=random")
        powers.append(summary.power.item())
    assert powers[0] == powers[2] > powers[1]
    assert len(list(tmp_path.glob("runs/*"))) == 2


def test_the_summary_follows_a_change_of_target_within_one_file(tmp_path):
    few = "methods=ttest ordering=random df=8"
    run_in(tmp_path, f"{few} {competitor('mine', 't_pvalues')}")
    summary = run_in(tmp_path, f"{few} {competitor('mine', 'coin')} replicates=2")
    assert summary.replicates.tolist() == [2, 6]
    assert summary.power[0] < 0.05 < summary.power[1]
    other = run_in(tmp_path, f"{few} {competitor('mine', 't_pvalues')} df=9")
    assert other.replicates.tolist() == [2, 6, 6, 6]


def first_number(name):
    return float(Path(name).read_text())


def pooled(variances, s2=1.0, returns="mean"):
    return epb.PointMass(s2 * getattr(np, returns)(variances.s2))


def test_a_named_file_supersedes_only_the_rows_that_use_it(tmp_path):
    few = (
        f"methods=ttest ordering=random +methods.mine={{_target_:{__name__}.pooled,_partial_:true}}"
    )
    run_in(tmp_path, few)
    path = tmp_path / "s2.txt"
    nested = f"+methods.mine.s2={{_target_:{__name__}.first_number,name:{path}}}"
    for s2, replicates in [(1, 3), (1000, 2)]:
        path.write_text(str(s2))
        summary = run_in(tmp_path, f"{few} {nested} replicates={replicates}")
    assert summary.replicates.tolist() == [6, 2, 6]
    assert summary.power[1] == 0


def test_methods_that_saw_different_data_are_named(tmp_path):
    path = tmp_path / "s2.txt"
    prior = f"prior=dirac ~prior.s2 +prior.s2={{_target_:{__name__}.first_number,name:{path}}}"
    for s2, method, stale in [
        (1, "ttest", ""),
        (1, "limma", ""),
        (2, "limma", "ttest"),
        (2, "ttest", ""),
    ]:
        path.write_text(str(s2))
        summary = run_in(tmp_path, f"{prior} methods={method}")
        text = about_mixed_data(summary, stored_runs(tmp_path))
        assert text.startswith(f"The rows of {stale} come") if stale else text == ""


def bursting(sigma2, df, rng, factor):
    error, s2 = epb.simulate.draw_noise(sigma2, df, rng)
    return error * (factor if rng.uniform() < 0.3 else 1), s2, df


def test_a_change_that_spares_the_first_replicate_is_noticed(tmp_path):
    path = tmp_path / "factor.txt"
    noise = (
        f"noise._target_={__name__}.bursting +noise._partial_=true replicates=20 "
        f"+noise.factor={{_target_:{__name__}.first_number,name:{path}}}"
    )
    first = []
    for factor, method in [(1.1, "ttest"), (3, "limma")]:
        path.write_text(str(factor))
        first.append(job(f"n=400 signal=normal {noise}").first_checksums)
        summary = run_in(tmp_path, f"{noise} methods={method}")
    assert first[0] == first[1]
    text = about_mixed_data(summary, stored_runs(tmp_path))
    assert text.startswith("The rows of ttest come from other data than those of limma")


def test_runs_of_other_settings_and_lengths_are_compared_where_they_overlap(tmp_path):
    noise = f"noise._target_={__name__}.bursting +noise._partial_=true +noise.factor=2"
    run_in(tmp_path, f"{noise} methods=ttest signal=all")
    summary = run_in(tmp_path, f"{noise} methods=limma ordering=adversarial replicates=9")
    assert all(run.checksums() for run in stored_runs(tmp_path))
    assert about_mixed_data(summary, stored_runs(tmp_path)) == ""


def test_jobs_that_would_share_their_rows_are_refused():
    first, second = (
        job(f"n=50 {competitor('mine', name)}").config for name in ("coin", "t_pvalues")
    )
    require_own_rows([(Path("a"), first), (Path("a"), first), (Path("b"), second)])
    with pytest.raises(epb.InputError, match="two options of method have the same name"):
        require_own_rows([(Path("a"), first), (Path("a"), second)])


def test_a_function_may_have_its_own_argument_called_returns(tmp_path):
    own = f"methods=ttest +methods.mine={{_target_:{__name__}.pooled,_partial_:true,returns:max}}"
    assert run_in(tmp_path, own).query("method == 'mine'").fdr.tolist() == [0, 0]
    with pytest.raises(epb.InputError, match="method mine: returns must be one of pvalues"):
        job(competitor("mine", "coin", "pvalue"))
