"""Columns of a sample sheet that may not say what was meant."""

import difflib
import re
import unicodedata

import pandas as pd

from epb._support.numerals import NUMBER_LIKE
from epb.errors import caution

# Batches and doses have no more values than this; and most patients have as many samples each.
_FEW_VALUES, _EVEN_SHARE = 10, 2 / 3
# How alike difflib must find two words. One wrong letter in six comes to this.
_NEAR_SPELLING = 0.83
# In matched groups a measure recurs just as a pair's number does, so only the title can tell.
_MEASURES = {"age", "ages", "years", "yrs", "weight", "height", "bmi"}
_CLASSES = {"group", "class", "category", "id"}


def continuous_hint(sheet: pd.DataFrame) -> str:
    """Advice for a design that is too rich because a continuous column became a factor."""
    for name, column in sheet.items():
        if column.dtype == "category" and column.nunique() > max(len(column) / 2, 4):
            levels = column.cat.categories.astype(str)
            if levels.str.match(NUMBER_LIKE).all():
                seen = f"{name!r} is a factor of {len(levels):,} levels here"
                return f". {seen}; if it is continuous, drop any C(), and test its coefficient"
    return ""


def about_labels_as_slope(column: pd.Series) -> None:
    """Whole numbers may be labels if they are few, count from 1, or recur evenly. Ages are not."""
    words = {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(column.name))}
    if words & _MEASURES and not words & _CLASSES:
        return
    sizes = column.value_counts()
    # With two values, a slope and a factor give the same fit.
    if (column % 1 != 0).any() or not 2 < len(sizes) < len(column):
        return
    is_even = sizes[sizes > 1].value_counts().max() >= _EVEN_SHARE * len(sizes)
    counts_up = column.min() in (0, 1) and column.max() - column.min() < len(sizes)
    if is_even or counts_up or len(sizes) <= min(_FEW_VALUES, len(column) / 2):
        name = column.name
        caution(f"{name!r} is numeric, so it is a slope. If these are labels, write C({name}).")


def about_words_among_numbers(column: pd.Series) -> None:
    words = column[~column.astype(str).str.match(NUMBER_LIKE).to_numpy(bool)]
    if 0 < len(words) < len(column) / 2 and column.nunique() > len(column) / 2:
        seen = f"{str(words.iloc[0])!r} stands among the numbers of {column.name!r}"
        caution(f"{seen}, which makes it a factor. Correct that, or write C({column.name}).")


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
        plain = re.sub(stray, "", seen.casefold() if len(seen) > 2 else seen)
        twin = first_spelling.setdefault(plain, level)
        if twin == level and size == 1 and len(level) > 3 and level.isalpha():
            alike = (other for other in replicated if abs(len(other) - len(level)) <= 1)
            if close := difflib.get_close_matches(level, list(alike), 1, _NEAR_SPELLING):
                twin = close[0]
        if twin != level:
            seen = f"{column.name!r} has the levels {twin!r} and {level!r}, fitted as two groups"
            caution(f"{seen}. If one is a slip for the other, correct the sample sheet.")
