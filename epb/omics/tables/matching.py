"""Find samples' names in the labels that upstream tools give their columns or runs."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from epb._support.numerals import NUMBER, NUMBER_LIKE
from epb.errors import InputError
from epb.omics.formats.table import key, words_of
from epb.omics.tables import conventions

# For each sample, the positions of its labels.
Found = dict[str, list[int]]
_NAME = "\0"
# MaxQuant writes several quantities for each sample; this is the normalised one.
_USUAL_FORM = f"lfq.intensity.{_NAME}"
_EXTENSIONS = re.compile(rf"(?i)(\.({conventions.RUN_EXTENSIONS.replace(' ', '|')}))+$")
# A longer cell is prose, and slow to search.
_LONGEST_LABEL = 1000


def _loose(name: str) -> str:
    """A name without its case, and with punctuation as R's read.csv leaves it."""
    text = re.sub(conventions.RUNNING_NUMBER, "", name.strip().casefold()).strip()
    return re.sub(rf"[^\w{_NAME}]|{conventions.GLUED_SUFFIXES}", ".", text)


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
        if len(label) >= _LONGEST_LABEL:
            return
        for start in [0, *(mark.end() for mark in re.finditer(r"[._]|^x(?=[\d._])", label))]:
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
                for form in dict.fromkeys(_forms_around(label, spans, numbered)):
                    for sample in self.samples[name]:
                        forms[form][sample].append(position)
        return forms


def _forms_around(label: str, spans: list[tuple[int, int]], numbered: bool) -> Iterator[str]:
    # A path may hold the name twice, as its folder and as its file.
    for chosen in [*([span] for span in spans), spans]:
        form = label
        for start, end in reversed(chosen):
            form = form[:start] + _NAME + form[end:]
        form = re.sub(f"^x{_NAME}", _NAME, form)
        yield _unnumbered(form) if numbered else form


class Naming:
    """A column of the sheet that might name the samples, with a name for each of its rows.

    `pattern` is the form of their labels in the matrix, with {} for the name. A reserve stands
    where names usually do, but counts the rows or repeats, and so is tried after the own column.
    """

    def __init__(
        self,
        title: str,
        names: Sequence[str],
        pattern: str | None,
        *,
        column: int = 0,
        counts_rows: bool = False,
        is_reserve: bool = False,
        has_lanes: bool = False,
    ) -> None:
        if pattern is not None and "{}" not in pattern:
            raise InputError('--columns needs {} where the sample\'s name goes, as in "iBAQ {}"')
        self.title, self.names, self.pattern = title, names, pattern
        self.samples, self._exact = list(dict.fromkeys(names)), set(names)
        self.is_unique = len(self.samples) == len(names)
        self.are_numbers = all(re.match(NUMBER, sample) for sample in self.samples)
        self.is_unique_text = self.is_unique and not self.are_numbers
        self.are_small = self.are_numbers and any(str(n) in self._exact for n in range(len(names)))
        self.column, self.counts_rows, self.is_reserve = column, counts_rows, is_reserve
        self.has_lanes = has_lanes
        self.shown = repr(title) if title else "row numbers" if counts_rows else "row names"
        self.gives_labels = bool(re.fullmatch(conventions.LABEL_TITLE, key(title)))
        self.is_titled_as_names = not conventions.NAME_WORDS.isdisjoint(words_of(title))
        self._names = _Names({sample: sample for sample in self.samples})
        self._stems = _Names({sample: _stem(_squeezed(sample)) for sample in self.samples})

    @property
    def has_gaps(self) -> bool:
        """Of numbers: whether they are not a plain run."""
        numbers = list(map(float, self.samples))
        return max(numbers) - min(numbers) >= len(numbers)

    def label_of(self, sample: str) -> str:
        return (self.pattern or "{}").replace("{}", sample)

    def expects(self, cell: str) -> bool:
        """Whether a cell could be a sample's label."""
        # Samples named 1, 2, 3 must not be found inside the numbers of a data row.
        if not cell.strip() or re.match(NUMBER_LIKE, cell.strip()):
            return cell.strip() in self._exact
        label = _loose(_squeezed(cell))
        return any(self._names.within(label)) or any(self._stems.within(label))

    def stands_in(self, other: "Naming") -> bool:
        """Whether another column gives their labels: by its title, or alike but for a rerun."""
        if other.gives_labels and all(map(self.expects, other.names)):
            return True
        found, _ = self.loose(other.names)
        in_place = sum(row in found.get(name, []) for row, name in enumerate(self.names))
        return len(self.names) / 2 < in_place < len(self.names)

    def exact(self, labels: Sequence[str]) -> Found:
        return _lookup({sample: self.label_of(sample) for sample in self.samples}, labels)

    def by_value(self, labels: Sequence[str]) -> Found:
        """If all names are whole numbers, 01 is 1."""
        if self.pattern or not all(map(str.isdecimal, self.samples)):
            return {}
        unpadded = [label.lstrip("0") or label[:1] for label in labels]
        return _lookup({sample: sample.lstrip("0") or "0" for sample in self.samples}, unpadded)

    def loose(self, labels: Sequence[str]) -> tuple[Found, list[str]]:
        """The labels in the form that fits best; if several do, of all, with their patterns."""
        closest = self.exact(labels)
        for looseness, forms in enumerate(self._readings(labels)):
            fitting = self._fitting(forms)
            if len(fitting) == 1 and looseness:
                fitting += _rivals(fitting[0], forms.values())
            if len(fitting) == 1:
                return _by_signs(fitting[0], labels), []
            if fitting:
                hits = {s: [at for form in fitting for at in form.get(s, [])] for s in self.samples}
                firsts = (next(iter(form.items())) for form in fitting)
                return hits, [_pattern(labels[places[0]], sample) for sample, places in firsts]
            closest = max([closest, *forms.values()], key=len)
        return dict(closest), []

    def _fitting(self, forms: dict[str, Found]) -> list[Found]:
        """The different forms that find every sample."""
        complete = {form: hits for form, hits in forms.items() if len(hits) == len(self.samples)}
        for preferred in (_NAME, _USUAL_FORM):
            if preferred in complete:
                return [complete[preferred]]
        by_labels = {str([own[s] for s in self.samples]): own for own in complete.values()}
        return list(by_labels.values())

    def _readings(self, written: Sequence[str]) -> Iterator[dict[str, Found]]:
        """Forms of label, from the strictest reading to the loosest."""
        pattern, labels = (self.pattern or "").replace("{}", _NAME), list(map(_squeezed, written))
        yield _of_pattern(self._names.forms(written, False), pattern, False)
        files = [re.split(r"[/\\]", label.rstrip("/\\"))[-1] for label in labels]
        readings = [
            (self._names, labels, True),
            (self._stems, labels, True),
            (self._stems, files, True),
            (self._stems, list(map(_stem, labels)), False),
        ]
        if labels != list(written):
            readings.insert(0, (self._names, labels, False))
        for names, texts, numbered in readings:
            yield _of_pattern(names.forms(texts, numbered), _squeezed(pattern), numbered)


def _lookup(wanted: Mapping[str, str], labels: Sequence[str]) -> Found:
    places = defaultdict(list)
    for position, label in enumerate(labels):
        places[label].append(position)
    return {sample: places[label] for sample, label in wanted.items() if label and label in places}


def _of_pattern(forms: dict[str, Found], pattern: str, numbered: bool) -> dict[str, Found]:
    if not pattern:
        return forms
    if not numbered:
        return {form: hits for form, hits in forms.items() if form == _loose(pattern)}
    shape = _unnumbered(_loose(pattern)).lstrip(".0")
    return {form: hits for form, hits in forms.items() if form.lstrip(".0") == shape}


def _rivals(chosen: Found, forms: Iterable[Found]) -> list[Found]:
    """Forms that give the same labels to other samples, as Illumina's S4 does in S1_S4_L001."""
    owner = {position: sample for sample, hits in chosen.items() for position in hits}
    moved = ((form, sum(owner.get(hits[0], s) != s for s, hits in form.items())) for form in forms)
    return [form for form, count in moved if count > len(chosen) / 2]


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
