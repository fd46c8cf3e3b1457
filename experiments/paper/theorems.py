"""The numbered results of the paper's main text, and what checks each.

Remarks and assumptions share the paper's counter, so some numbers are absent.
"""

import pandas as pd

_RATES = "[rates](rates.png)"
_NONE = "**Nothing.**"

_RESULTS = [
    (
        "Proposition 1",
        "A contrast in a linear model gives (Z, S², ν)",
        "`epb.compare`; `test_every_missingness_pattern_matches_a_fit_of_its_own` and "
        "`test_limma_results_equal_r` check the formulas, not the distribution",
    ),
    ("Proposition 2", "(Z, S²) is minimal sufficient, and S² ancillary", _NONE),
    (
        "Proposition 3",
        "Under limma's prior, the conditional p-value is limma's",
        "`epb.ScaledInvChi2`; `test_pvalue_equals_the_tweedie_integral` sets the moderated t-test "
        "beside the conditional p-value by quadrature",
    ),
    (
        "Proposition 4",
        "Oracle p-values are uniform given S², and monotone",
        "`test_oracle_pvalues_are_uniform_within_strata_of_s2`, "
        "`test_pvalue_is_monotone_in_z_and_s2`; the oracle's MinSVarFP in [Figure 5](figure5.png)",
    ),
    (
        "Proposition 5",
        "The t-test's level tends to 1 as S² tends to 0",
        "`test_strata_show_the_ttests_dependence_on_the_variance` and the t-test's MinSVarFP in "
        "[Figure 5](figure5.png) show the inflation, not the limit",
    ),
    (
        "Proposition 6",
        "The NPMLE exists, is unique and discrete, and lies within the range of S²",
        "In part: `test_conic_solvers_agree_with_newton` finds the same likelihood and p-values "
        "by other solvers. The grid imposes the rest",
    ),
    (
        "Remark 7",
        "The NPMLE is computed on a grid of 300 variances",
        "`epb.fit_npmle`; `test_paper_settings_are_certified_on_the_papers_grid`",
    ),
    (
        "Theorems 9 and 9\\*",
        "The fitted density of S² converges in Hellinger distance",
        f"`epb.theory.hellinger`; {_RATES}, for drawn and for fixed variances",
    ),
    ("Corollary 10", "The NPMLE converges weakly to the prior", _NONE),
    (
        "Proposition 11",
        "The p-value follows from two marginal densities",
        "`epb.theory.tweedie_pvalue`; `test_pvalue_equals_the_tweedie_integral`",
    ),
    ("Lemma 12", "Densities that are close at ν are close at ν + 1", _NONE),
    (
        "Theorems 13 and 13\\*",
        "The NPMLE's p-values converge to the oracle's",
        f"{_RATES}, for drawn and for fixed variances",
    ),
    (
        "Example 14",
        "With equal variances the NPMLE matches the z-test",
        "The Dirac prior in [Figure 5](figure5.png)",
    ),
    (
        "Proposition 15",
        "The NPMLE's null p-values become uniform given every S²",
        "`epb.experiments.paper.claims.uniformity.distance_from_uniform`, in the claim of §3.2 "
        "above, whose gap also bounds that of part 2; "
        "`test_fitted_pvalues_are_uniform_at_every_variance`",
    ),
    ("Proposition 15\\*", "With fixed variances they become valid on average", _NONE),
    (
        "Theorem 17, Proposition 19",
        "BH with the NPMLE controls the FDR at α·n₀/n as n grows",
        "[Figure 5](figure5.png) at one n, and [guarantee](guarantee.png) at three; not the rate",
    ),
    (
        "Theorem 17\\*",
        "With fixed variances it does so at α",
        "[compound](compound.png), against n; [Figure 6](figure6.png), at one n and on average "
        "over the variances; not the rate",
    ),
    (
        "Proposition 20",
        "Its power and FNDR have the oracle's limits",
        f"`epb.theory.limiting_power`; `test_limiting_power_matches_a_large_simulation` for the "
        f"oracle; {_RATES} for the NPMLE's power",
    ),
    (
        "Theorem 21",
        "Oracle compound p-values are valid on average",
        "`epb.theory.compound_pvalue`, `epb.theory.rejection_probability`; the claims of §4.2 "
        "above; `test_compound_pvalues_are_uniform_on_average_but_not_for_each_unit`",
    ),
    (
        "Proposition 22",
        "Proposition 4's uniformity needs only that being null is independent of σ²",
        "The oracle's MinSVarFP where signals depend on σ², in [Figure 5](figure5.png) and "
        "`test_exact_tests_have_their_exact_error_rates`",
    ),
]

ABOUT_TABLE = (
    "A simulation illustrates a theorem and does not prove it. The theorems fit the NPMLE within "
    "fixed bounds (Assumption 8); we use Remark 7's grid throughout. Remark 16 and Assumptions 8 "
    "and 18 state nothing to check. Names that begin with test are functions in the tests, and "
    "the figures that are not the paper's come from `make extras`."
)


def table() -> pd.DataFrame:
    return pd.DataFrame(_RESULTS, columns=["Result", "In short", "Checked by"])
