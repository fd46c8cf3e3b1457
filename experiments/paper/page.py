"""REPRODUCTION.md: every figure, and every claim with its verdict."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from . import theorems
from .claims.verdicts import (
    ABOUT_FDR,
    ABOUT_MIN_SVAR,
    ABOUT_POWER,
    AGREES,
    DIFFERS,
    FALSE_ALARM,
    NOT_CHECKED,
    SUBSTANTIAL,
    WITH_DEVIATION,
    WITHIN_ERROR,
    Claim,
    Finding,
)
from .outputs import markdown

_HOW = f"""\
## How claims are judged

- **Whose bound it is.** "Statement" is our paraphrase. "Paper" holds the paper's own number or
  bound, or its words in quotation marks. The bound under "Our reading" is our choice.
- We read "similar" and "≈" as within {ABOUT_FDR} for an FDR, {ABOUT_POWER} for power and
  {ABOUT_MIN_SVAR} for MinSVarFP. "Substantially" is beyond {SUBSTANTIAL}; for an FDR, beyond
  {ABOUT_FDR} from α·n₀/n.
- Exact numbers must match to the paper's last printed digit.
- Simulated values are given ± one standard error; a statement about several settings shows the
  lowest and the highest. The allowance for Monte Carlo error is the normal quantile at which a
  true statement fails with chance {FALSE_ALARM} in each direction, shared among its settings: 3.1
  standard errors for one, 3.9 for 18. Against a number that the paper simulated, it is √2 times
  that, plus the paper's rounding. A row says so if a setting is over two standard errors (SE) off.
- "Agrees within Monte Carlo error" means that a value lies on the wrong side, but within that
  allowance. "Agrees, with a real deviation" means that the check is passed, but a deviation
  recurs from seed to seed; a finding states it. A finding never excuses a failed check.
- "Above" and "below" need the settings' mean on that side beyond Monte Carlo error, and no single
  setting on the other side beyond it. "Most" needs over half of the settings.
- **Settings share random draws.** For one prior and ν, all signals, orderings and methods see the
  same σ², S² and noise. Each standard error is valid, but those settings' errors are correlated.
  Differences are treated as independent, which overstates their error, unless marked as paired.
- Values that the paper gives only as points in its figures are not compared.
"""

_ABOUT_FINDINGS = (
    "These are ours, not the paper's. Each recurs in the same setting on seeds 1 to 4, so it is "
    "real and no Monte Carlo error. The numbers are this run's; docs/reproducing.md has all four."
)
_NEAR_ATOMS = "In panel b, near atoms of the NPMLE are drawn as one, with their total mass."
_CAPTIONS = {
    **dict.fromkeys(("figure1", "figure3", "figure4"), _NEAR_ATOMS),
    "ibrutinib_strata": "This is not a figure of the paper. It has the panels of Figure 2, which "
    "is of the methylation data, for the ibrutinib data of §6.1. The t-test's small p-values "
    "crowd among the lowest S². The NPMLE's depend less on S², though they lean to the highest. "
    "Which units are null is not known.",
}

# Each part's title, its outputs with their labels, and the places of its claims.
_PARTS = [
    ("Methylation", {"figure1": "Figure 1", "figure2": "Figure 2"}, ("§1.3",)),
    ("Uniformity, and two units in the compound setting", {}, ("§3.2", "§4.2")),
    (
        "Applications",
        {
            "figure3": "Figure 3",
            "figure4": "Figure 4",
            "ibrutinib_strata": "Ibrutinib: p-values by stratum of S²",
        },
        ("§6.1", "§6.2"),
    ),
    ("Simulations", {"figure5": "Figure 5"}, ("§7, Figure 5",)),
    ("Adversarial simulations", {"figure6": "Figure 6"}, ("§7, Figure 6",)),
    (
        "The lower end of the support",
        {"figureS1a": "Figure S1a", "figureS1b": "Figure S1b"},
        ("§H.1",),
    ),
    ("Other signals", {"figureS2": "Figure S2", "figureS3": "Figure S3"}, ("§H.2",)),
]


def tally(claims: Sequence[Claim]) -> str:
    counts = Counter(claim.verdict for claim in claims)
    unexplained = sum(claim.unexplained for claim in claims)
    verb = "differs" if counts[DIFFERS] == 1 else "differ"
    agreeing = counts[AGREES] + counts[WITHIN_ERROR] + counts[WITH_DEVIATION]
    return (
        f"Of {len(claims)} claims, {agreeing} agree ({counts[WITH_DEVIATION]} with a real "
        f"deviation, {counts[WITHIN_ERROR]} only within Monte Carlo error), {counts[DIFFERS]} "
        f"{verb} ({unexplained} unexplained) and {counts[NOT_CHECKED]} are not checked."
    )


def render(
    claims: Sequence[Claim],
    findings: Sequence[Finding],
    about_run: str,
    not_made: Mapping[str, str],
    tables: Mapping[str, tuple[str, pd.DataFrame]],
    preview: str,
) -> str:
    """`tables` maps the first place of a part's claims to a table and its caption."""
    blocks = ["# Reproduction of the paper"]
    if preview:
        blocks.append(f"> **{preview}**")
    blocks.append(
        "Ignatiadis & Sen, *Empirical partially Bayes multiple testing and compound χ² decisions* "
        f"(September 2024). `make figures` writes this page. {about_run}"
    )
    blocks.append(f"**{tally(claims)}**")
    blocks += [
        f"- **{c.where}: {c.statement}.** The paper has {c.expected}; ours is {c.ours}. "
        + (c.explanation or "This is unexplained.")
        for c in claims
        if c.verdict == DIFFERS
    ]
    blocks += ["## Our findings", _ABOUT_FINDINGS, "\n".join(map(_finding, findings))]
    for title, figures, places in _PARTS:
        blocks.append(f"## {title}")
        blocks += [_figure(name, label, not_made) for name, label in figures.items()]
        if places[0] in tables:
            caption, table = tables[places[0]]
            blocks += [caption, markdown(table).rstrip()]
        rows = [
            [c.where, c.statement, c.paper, c.reading, c.ours, _verdict(c)]
            for c in claims
            if c.where in places
        ]
        columns = ["Where", "Statement", "Paper", "Our reading", "Ours", "Verdict"]
        blocks.append(markdown(pd.DataFrame(rows, columns=columns)).rstrip())
    blocks += ["## The numbered results", theorems.ABOUT_TABLE, markdown(theorems.table()).rstrip()]
    return "\n\n".join([*blocks, _HOW])


def _finding(finding: Finding) -> str:
    doubt = "" if finding.seen else " **This run does not show it.**"
    return f"{finding.number}. **{finding.title}.** {finding.detail}{doubt}"


def _figure(name: str, label: str, not_made: Mapping[str, str]) -> str:
    if name in not_made:
        return f"**{label}** was not made: {not_made[name]}"
    caption = f"**{label}** ([PDF]({name}.pdf), [numbers]({name}.csv))"
    if name in _CAPTIONS:
        caption += f". {_CAPTIONS[name]}"
    return f"{caption}\n\n![{label}]({name}.png)"


def _verdict(claim: Claim) -> str:
    if claim.verdict == DIFFERS:
        return f"**{DIFFERS}**"
    if claim.verdict == WITH_DEVIATION:
        links = ", ".join(f"[finding {number}](#our-findings)" for number in claim.findings)
        return f"{WITH_DEVIATION}: {links}"
    return claim.verdict
