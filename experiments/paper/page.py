"""REPRODUCTION.md: every figure, and every claim with its verdict."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from .claims.verdicts import (
    ABOUT,
    ABOUT_FDR,
    AGREES,
    DIFFERS,
    FALSE_ALARM,
    NOT_CHECKED,
    WITHIN_ERROR,
    Claim,
)
from .outputs import markdown

_HOW = f"""\
## How claims are judged

- Exact numbers must match to the paper's last printed digit.
- Simulated values are given ± one standard error; a statement about several settings shows the
  lowest and the highest. The allowance for Monte Carlo error is the normal quantile at which a
  true statement fails with chance {FALSE_ALARM} in each direction, shared among its settings: 3.1
  standard errors for one, 3.9 for 18. Against a number that the paper simulated, it is √2 times
  that, plus the paper's rounding. A row says so if a setting is over two standard errors (SE) off,
  and its verdict says so if any of our values lies on the wrong side at all.
- "About", "similar" and "substantially" mean within, or beyond, {ABOUT}; for an FDR, {ABOUT_FDR}.
- "Above" and "below" need the settings' mean on that side beyond Monte Carlo error, and no single
  setting on the other side beyond it.
- **Settings share random draws.** For one prior and ν, all signals, orderings and methods see the
  same σ², S² and noise. Each standard error is valid, but those settings' errors are correlated.
  Differences are treated as independent, which overstates their error, unless marked as paired.
- Values that the paper gives only as points in its figures are not compared.
"""

# Each part's title, its outputs with their captions, and the places of its claims.
_PARTS = [
    ("Methylation", {"figure1": "Figure 1", "figure2": "Figure 2"}, ("§1.3",)),
    ("Two units in the compound setting", {}, ("§4.2",)),
    ("Applications", {"figure3": "Figure 3", "figure4": "Figure 4"}, ("§6.1", "§6.2")),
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
    return (
        f"Of {len(claims)} claims, {counts[AGREES] + counts[WITHIN_ERROR]} agree "
        f"({counts[WITHIN_ERROR]} only within Monte Carlo error), {counts[DIFFERS]} "
        f"{verb} ({unexplained} unexplained) and "
        f"{counts[NOT_CHECKED]} are not checked."
    )


def render(
    claims: Sequence[Claim],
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
        f"- **{c.where}: {c.statement}.** The paper has {c.paper}; ours is {c.ours}. "
        + (c.explanation or "This is unexplained.")
        for c in claims
        if c.verdict == DIFFERS
    ]
    for title, figures, places in _PARTS:
        blocks.append(f"## {title}")
        for name, caption in figures.items():
            if name in not_made:
                blocks.append(f"**{caption}** was not made: {not_made[name]}")
            else:
                links = f"[PDF]({name}.pdf), [numbers]({name}.csv)"
                blocks.append(f"**{caption}** ({links})\n\n![{caption}]({name}.png)")
        if places[0] in tables:
            caption, table = tables[places[0]]
            blocks += [caption, markdown(table).rstrip()]
        rows = [
            [
                c.where,
                c.statement,
                c.paper,
                c.ours,
                f"**{DIFFERS}**" if c.verdict == DIFFERS else c.verdict,
            ]
            for c in claims
            if c.where in places
        ]
        columns = ["Where", "Statement", "Paper", "Ours", "Verdict"]
        blocks.append(markdown(pd.DataFrame(rows, columns=columns)).rstrip())
    return "\n\n".join([*blocks, _HOW])
