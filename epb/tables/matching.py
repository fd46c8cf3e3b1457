"""Find samples' names in the labels that upstream tools give their columns or runs."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from epb._support.checks import listing
from epb.errors import InputError
from epb.tables.conventions import GLUED_SUFFIXES, RUN_EXTENSIONS, RUNNING_NUMBER

# For each sample, the positions of its labels.
Found = dict[str, list[int]]
_NAME = "\0"
# MaxQuant writes several quantities for each sample; this is the normalised one.
_USUAL_FORM = f"lfq.intensity.{_NAME}"
_EXTENSIONS = re.compile(rf"(\.({'|'.join(RUN_EXTENSIONS.split())}))+$", re.IGNORECASE)
_LONGEST_LABEL = 1000
_LANE = r"(?i)(?<![a-z])(L00\d|lane.?\d)"
_SUM_LANES = "If they are lanes or runs of one library, sum them first, as in docs/recipes.md"


class Match(NamedTuple):
    found: Found
    is_exact: bool


def _loose(name: str) -> str:
    """A name without its case, and with punctuation as R's read.csv leaves it."""
    text = re.sub(GLUED_SUFFIXES, ".", re.sub(RUNNING_NUMBER, "", name.strip().casefold()).strip())
    return re.sub(rf"[^\w{_NAME}]", ".", text)


def _squeezed(name: str) -> str:
    return " ".join(name.split())


def _stem(name: str) -> str:
    return _EXTENSIONS.sub("", re.split(r"[/\\]", name.strip().rstrip("/\\"))[-1]) or name


def _unnumbered(form: str) -> str:
    """Running numbers, lanes and index barcodes differ from one sample's label to the next."""
    return re.sub(r"\d+|(?<![a-z])[acgt]{6,}(?![a-z])", "0", form)


class _Names:
    """Spellings of samples, to be found as whole words."""

    def __init__(self, spellings: Mapping[str, str]) -> None:
        self.samples: dict[str, list[str]] = defaultdict(list)
        for sample, spelling in spellings.items():
            self.samples[_loose(spelling)].append(sample)
        self.lengths = set(map(len, self.samples))

    def within(self, label: str) -> Iterator[tuple[str, int, int]]:
        """Each name in a loose label, and its place. R puts an X before a leading digit."""
        starts = [0, *(mark.end() for mark in re.finditer(r"[._]|^x(?=[\d._])", label))]
        for start in starts if len(label) < _LONGEST_LABEL else []:
            for end in (start + length for length in self.lengths):
                is_whole = end <= len(label) and label[end : end + 1] in ("", ".", "_")
                if is_whole and label[start:end] in self.samples:
                    yield label[start:end], start, end

    def forms(self, labels: Sequence[str], numbered: bool) -> dict[str, Found]:
        """For each form of label around a sample's name, the samples' labels of that form."""
        forms: dict[str, Found] = defaultdict(lambda: defaultdict(list))
        for position, label in enumerate(map(_loose, labels)):
            places: dict[str, list[tuple[int, int]]] = defaultdict(list)
            for name, start, end in self.within(label):
                places[name].append((start, end))
            for name, spans in places.items():
                # A path may hold the name twice, as its folder and as its file.
                for chosen in [[span] for span in spans] + [spans] * (len(spans) > 1):
                    form = label
                    for start, end in reversed(chosen):
                        form = form[:start] + _NAME + form[end:]
                    form = re.sub(f"^x{_NAME}", _NAME, form)
                    for sample in self.samples[name]:
                        hits = forms[_unnumbered(form) if numbered else form][sample]
                        hits += [position] * (position not in hits)
        return forms


class SampleMatcher:
    """`pattern` is the form of the labels, with {} for the sample."""

    def __init__(self, samples: Sequence[str], pattern: str | None) -> None:
        if pattern is not None and "{}" not in pattern:
            raise InputError('--columns needs {} where the sample\'s name goes, as in "iBAQ {}"')
        self.samples, self.pattern = samples, pattern
        self._exact = set(samples)
        self._names = _Names({sample: sample for sample in samples})
        self._stems = _Names({sample: _stem(_squeezed(sample)) for sample in samples})
        self.are_numbers = all(re.fullmatch(r"[-+]?[\d.]+", sample) for sample in samples)

    def expects(self, cell: str) -> bool:
        """Whether a cell could be a sample's label."""
        # Samples named 1, 2, 3 must not be found inside the numbers of a data row.
        if re.fullmatch(r"[-+\d.,e\s]*", cell, re.IGNORECASE):
            return cell.strip() in self._exact
        label = _loose(_squeezed(cell))
        return any(self._names.within(label)) or any(self._stems.within(label))

    def exact(self, labels: Sequence[str]) -> Found:
        places = defaultdict(list)
        for position, label in enumerate(labels):
            places[label].append(position)
        wanted = {sample: self.label_of(sample) for sample in self.samples}
        return {sample: places[name] for sample, name in wanted.items() if name in places}

    def match(self, labels: Sequence[str], source: str) -> Match:
        """The labels that name the samples exactly or in one form; else the best that there are."""
        closest, wanted = self.exact(labels), self.samples
        if len(closest) == len(self.samples):
            return Match(closest, is_exact=True)
        for looseness, forms in enumerate(self._readings(labels)):
            complete = {form: hits for form, hits in forms.items() if len(hits) == len(wanted)}
            for preferred in (_NAME, _USUAL_FORM):
                complete = {preferred: complete[preferred]} if preferred in complete else complete
            distinct = list(
                {str([hits[s] for s in wanted]): hits for hits in complete.values()}.values()
            )
            if len(distinct) == 1 and looseness:
                distinct += _rivals(distinct[0], forms.values())
            if len(distinct) > 1:
                firsts = (next(iter(hits.items())) for hits in distinct)
                patterns = [_pattern(labels[hits[0]], sample) for sample, hits in firsts]
                choice = " or ".join(f'--columns "{pattern}"' for pattern in patterns)
                are_lanes = len({re.sub(_LANE, "", pattern) for pattern in patterns}) == 1
                examples = (labels[hits[wanted[0]][0]] for hits in distinct if wanted[0] in hits)
                raise InputError(
                    f"{source} has several columns for each sample, such as {listing(examples)}. "
                    f"{_SUM_LANES}" + f"; otherwise choose with {choice}" * (not are_lanes)
                )
            if distinct:
                return Match(_by_signs(distinct[0], labels), is_exact=False)
            closest = max([closest, *forms.values()], key=len)
        return Match(dict(closest), is_exact=False)

    def label_of(self, sample: str) -> str:
        return (self.pattern or "{}").replace("{}", sample)

    def _readings(self, labels: Sequence[str]) -> Iterator[dict[str, Found]]:
        """Forms of label, from the strictest reading to the loosest."""
        written, labels = labels, list(map(_squeezed, labels))
        files = [re.split(r"[/\\]", label.rstrip("/\\"))[-1] for label in labels]
        pattern = (self.pattern or "").replace("{}", _NAME)
        for names, texts, numbered in [
            (self._names, written, False),
            *[(self._names, labels, False)] * (list(written) != labels),
            (self._names, labels, True),
            (self._stems, labels, True),
            (self._stems, files, True),
            (self._stems, list(map(_stem, labels)), False),
        ]:
            forms = names.forms(texts, numbered)
            if self.pattern is not None:
                asked = _loose(pattern if texts is written else _squeezed(pattern))
                shape = _unnumbered(asked).lstrip(".0") if numbered else asked
                forms = {
                    f: hits
                    for f, hits in forms.items()
                    if shape == (f.lstrip(".0") if numbered else f)
                }
            yield forms


def _rivals(chosen: Found, forms: Iterable[Found]) -> list[Found]:
    """Forms that give the same labels to other samples, as Illumina's S4 does in S1_S4_L001."""
    owner = {position: sample for sample, hits in chosen.items() for position in hits}
    return [
        form
        for form in forms
        if sum(owner.get(hits[0], sample) != sample for sample, hits in form.items())
        > len(chosen) / 2
    ]


def _by_signs(found: Found, labels: Sequence[str]) -> Found:
    """Tell apart the samples whose names differ in punctuation alone, as CD4+ and CD4- do."""
    return {s: [hit for hit in hits if s in labels[hit]] or hits for s, hits in found.items()}


def _pattern(label: str, sample: str) -> str:
    """A value for --columns that selects this label's form."""
    for name in (sample, _stem(sample)):
        loosely = ".".join(map(re.escape, re.split(r"\W", name)))
        pattern, count = re.subn(rf"(?<![^\W_]){loosely}(?![^\W_])", "{}", label, flags=re.I)
        if count:
            return pattern
    return label


def one_each(found: Found, source: str) -> dict[str, int]:
    uses = Counter(position for hits in found.values() for position in hits)
    if clashes := [sample for sample, hits in found.items() if len(hits) > 1 or uses[hits[0]] > 1]:
        raise InputError(
            f"{source} has duplicated or indistinguishable columns for {listing(clashes)}. "
            f"{_SUM_LANES}"
        )
    return {sample: hits[0] for sample, hits in found.items()}
