"""Columns of a sample sheet that may not say what was meant."""

import difflib
import re
import unicodedata

import pandas as pd

from epb.errors import caution

_NUMBER = r"[-+]?[\d.,]+(e[-+]?\d+)?"


def continuous_hint(sheet: pd.DataFrame) -> str:
    """Advice for a design that is too rich because a continuous column became a factor."""
    for name, column in sheet.items():
        if column.dtype == "category" and column.nunique() > max(len(column) / 2, 4):
            levels = column.cat.categories.astype(str)
            if levels.str.fullmatch(_NUMBER).all():
                return (
                    f". {name!r} is a factor of {len(levels):,} levels here; if it is continuous, "
                    f"drop any C() around it, and test it as a coefficient, not by its levels"
                )
    return ""


def about_words_among_numbers(column: pd.Series) -> None:
    words = column[~column.astype(str).str.fullmatch(_NUMBER).to_numpy(bool)]
    if 0 < len(words) < len(column) / 2 and column.nunique() > len(column) / 2:
        caution(
            f"{column.name!r} is fitted as a factor, because {str(words.iloc[0])!r} stands among "
            f"its numbers. Correct that, or write C({column.name}) if it is meant."
        )


def about_spellings(column: pd.Series) -> None:
    """Caution if two levels look like one level spelt in two ways."""
    sizes = {str(level): size for level, size in column.value_counts().items()}
    # Signs, and marks between digits, carry meaning: CD4+ and CD4-, 1.5 and 15.
    stray = r"(?<!\d)[\s.,;:_'\"]|[\s.,;:_'\"](?!\d)|(?<=[^\W\d])-(?=[^\W\d])"
    first_spelling: dict[str, str] = {}
    replicated = [level for level, size in sizes.items() if size > 1][:50]
    for level, size in sizes.items():
        # Full-width letters, split accents and invisible marks look the same on a screen.
        seen = unicodedata.normalize("NFKC", level)
        seen = "".join(letter for letter in seen if unicodedata.category(letter) != "Cf")
        twin = first_spelling.setdefault(
            re.sub(stray, "", seen.casefold() if len(seen) > 2 else seen), level
        )
        if twin == level and size == 1 and len(level) > 3 and level.isalpha():
            alike = (other for other in replicated if abs(len(other) - len(level)) <= 1)
            twin = [*difflib.get_close_matches(level, list(alike), 1, 0.83), level][0]
        if twin != level:
            caution(
                f"{column.name!r} has the levels {twin!r} and {level!r}, which are fitted as two "
                "groups. If one is a slip for the other, correct the sample sheet."
            )
