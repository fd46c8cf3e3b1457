"""Why a formula could not be built, and what to write instead, in place of Python's own words."""

import re

import pandas as pd
from formulaic.errors import FormulaParsingError

from epb._support.checks import listing
from epb._support.numerals import NUMBER_LIKE
from epb.errors import InputError
from epb.omics.design.functions import KNOWN
from epb.omics.design.sheet import is_logical, spelt
from epb.omics.design.tokens import CLOSING, COMPARISONS, OPENING, needed_as_values, tokens

_AS_COLUMN = "add its values to the sheet as a column"


def reason(error: Exception, formula: str, sheet: pd.DataFrame, used: pd.DataFrame) -> str:
    """`used` are the formula's columns of the sheet, as they were typed for it."""
    found = re.match(r"Unable to evaluate factor `(.*)`\. \[", str(error))
    cause = (found and error.__cause__) or error
    if isinstance(cause, InputError):  # From one of our functions.
        return str(cause)
    is_unreadable = isinstance(error, FormulaParsingError | SyntaxError)
    if (is_unreadable or isinstance(cause, NameError)) and (name := _unquoted(formula, sheet)):
        return f"{name!r} has spaces or punctuation, so put it in backticks: `{name}`"
    called = {token.text.rpartition("::")[2] for token in tokens(formula) if token.is_call}
    if unknown := [name for name in called - KNOWN if not re.match(r"(np|contr)?\.", name)]:
        return f"epb has no function {min(unknown)}(); {_AS_COLUMN}"
    text = str(cause).strip().partition("\n")[0].rstrip(".") or type(cause).__name__
    if is_unreadable:
        return _about_syntax(formula, text if isinstance(error, FormulaParsingError) else "")
    if isinstance(cause, NameError) and (absent := re.search(r"[`'](.+)[`'] is not", text)):
        seen = f"the sample sheet has no column {absent[1]!r}"
        known = listing(filter(None, sheet), 30)
        return f"{seen}; its columns are {known}. Name one of those, or add it"
    term = found[1] if found else formula
    labels = [name for name in used.select_dtypes("category") if name in needed_as_values(term)]
    if labels and re.search("(?i)categor|convert string", text):
        return _about_labels(term, used[labels[0]])
    detail = re.sub(r"^\S+\(\) ", "", text)  # The function's name in Python is not the formula's.
    return f"{found[1] if found else 'a term'} fails ({detail}); correct it, or {_AS_COLUMN}"


def _unquoted(formula: str, sheet: pd.DataFrame) -> str | None:
    """A column that the formula names without the backticks that it needs."""
    outside = re.sub("`[^`]*`", "", formula)
    odd = (name for name in map(str, sheet) if re.search(r"[^\w.]", name) and name in outside)
    return max((name for name in odd if re.search(r"\w", name)), key=len, default=None)


def _about_syntax(formula: str, detail: str) -> str:
    parts = list(tokens(formula))
    if sum((token.text in OPENING) - (token.text in CLOSING) for token in parts):
        return "its brackets do not pair up; add or delete one"
    for token in parts:
        if token.text == "!":
            return "epb does not read R's !; write I(smoker == FALSE) for I(!smoker)"
        if token.text in ("&", "|") and token.after == token.text:
            return f"epb does not read R's {token.text * 2}; write {token.text}"
        if token.text in COMPARISONS and not token.caller:
            return f"{token.text} stands outside any function; write it as in I(age > 40)"
    return (
        f"it is not well formed{f' ({detail})' if detail else ''}; join columns with +, * or :, "
        "and put arithmetic inside I(), as in ~ group + I(age / 10)"
    )


def _about_labels(term: str, column: pd.Series) -> str:
    name, levels = spelt(str(column.name)), column.cat.categories.astype(str)
    seen = f"{term} computes with {column.name!r}"
    if is_logical(column):
        there = f"({name} == FALSE) for ~{name}" if "~" in term else f"ifelse({name}, 1, 0) for it"
        return f"{seen}, which is a factor of TRUE and FALSE here; in that term, write {there}"
    word = next(iter(levels[~levels.str.match(NUMBER_LIKE)]), levels[0])
    return (
        f"{seen}, which holds text such as {word!r}; write numbers in that column of the sample "
        f"sheet, or turn a level into a number with ifelse({name} == {word!r}, 1, 0)"
    )
