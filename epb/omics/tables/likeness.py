"""Labels that are probably a sample's, though no rule matches them. They serve messages alone."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from epb.omics.formats.table import key
from epb.omics.tables.matching import Naming

Parts = tuple[str, ...]
# A longer cell is prose.
_LONGEST_LABEL = 300


def respelt(samples: Sequence[str], labels: Sequence[str]) -> dict[str, str]:
    """The samples whose label differs only in case, spaces or punctuation."""
    by_key = {key(label): label for label in labels if key(label)}
    return {sample: by_key[key(sample)] for sample in samples if key(sample) in by_key}


def probable(absent: Sequence[str], found: Sequence[str], spare: Sequence[str]) -> dict[str, str]:
    """The absent samples whose name lies within a spare label, or the other way round.

    A form that found samples have too, as in s1_input, belongs to something else.
    """
    of_others = {form for _, _, form in _within(found, spare)}
    likely = {name: label for name, label, form in _within(absent, spare) if form not in of_others}
    names_of_others = {label for label, _, _ in _within(spare, found)}
    for label, name, _ in _within(spare, absent):
        if label not in names_of_others and len(_parts(label)) > 1:
            likely.setdefault(name, label)
    return likely


def pattern_for(naming: Naming, labels: Sequence[str]) -> str | None:
    """A value for --columns that finds every sample, as S{} does for 1, 2, 3 among S1, S2, S3."""
    first, present = naming.samples[0], set(labels)
    for label in labels:
        for found in re.finditer(re.escape(first), label[:_LONGEST_LABEL]):
            before, after = label[: found.start()], label[found.end() :]
            is_number = (before + after).isdecimal()
            if not is_number and all(before + name + after in present for name in naming.samples):
                return before + "{}" + after
    return None


def _parts(name: str) -> Parts:
    """Runs of letters, and numbers without leading zeros."""
    return tuple(re.findall(r"[^\W\d_]+|[1-9]\d*|0(?!\d)", name[:_LONGEST_LABEL].casefold()))


def _within(names: Sequence[str], labels: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """Each name that a label holds, with that label and its form."""
    by_parts = defaultdict(list)
    for name in names:
        by_parts[_parts(name)].append(name)
    lengths = sorted({len(parts) for parts in by_parts if parts})
    for label in labels:
        parts = _parts(label)
        for length in lengths:
            for start in range(len(parts) - length + 1):
                for name in by_parts.get(parts[start : start + length], ()):
                    form = " ".join([*parts[:start], "{}", *parts[start + length :]])
                    yield name, label, re.sub(r"\d+", "0", form)
