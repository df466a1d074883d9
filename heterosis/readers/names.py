"""Sample names: from file names, and through what R and aligners do to them."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

_FORMAT_ENDING = re.compile(
    r"[._-]?(ReadsPerGene\.out\.tab|(?<![a-z0-9])(quant(\.genes)?\.sf|abundance\.(tsv|txt)"
    r"|(genes|isoforms)\.results))$"
    r"|(\.(txt|tsv|csv|tab|out|sf|gct|xlsx?|ods|counts?|htseq([_-]?counts?)?))+$",
    re.I,
)
_PIPELINE_ENDING = re.compile(
    r"(\.(bam|sam|cram|gz|txt|tsv|csv|tab|out|fastq|fq)|[._-]?Aligned|[._-]?ReadsPerGene"
    r"|[._-](sortedByCoord|toTranscriptome|sorted|sort|markdup|dedup|trimmed|star|hisat2?"
    r"|htseq|featureCounts|quant|(raw|read|gene)?_?counts?))$",
    re.I,
)


def tidy(text: str) -> str:
    """One spelling for text that looks the same: composed accents, ordinary spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u00a0", " ").replace("\u200b", "")
    return text.strip()


def name_from_file(file_name: str) -> str:
    """The file's name without its folder and format ending. Empty for a bare quant.sf."""
    name = re.sub(r"\.gz$", "", file_name.rpartition("/")[2], flags=re.I)
    return tidy(_FORMAT_ENDING.sub("", name))


def short_name(name: str) -> str:
    """A sample's name without folders, and without endings such as .sorted.bam."""
    return _stems(name)[-1]


def _stems(name: str) -> list[str]:
    stems = [re.split(r"[/\\]", name)[-1]]
    while len(stems) < 10 and (stem := _PIPELINE_ENDING.sub("", stems[-1])) not in ("", stems[-1]):
        stems.append(stem)
    return stems


def _r_name(name: str) -> str:
    """What R's make.names gives."""
    valid_start = re.match(r"[^\W\d_]|\.(?!\d)", name)
    return re.sub(r"[^\w.]", ".", name if valid_start else "X" + name)


def _folders(name: str) -> list[str]:
    return re.split(r"[/\\]", name)[-2:-1]


def _dotted_path_ends(name: str) -> list[str]:
    """R turns /data/a_1.bam into X.data.a_1.bam."""
    if not name.lower().endswith((".bam", ".sam")):
        return []
    parts = short_name(name).split(".")[-10:]
    return [".".join(parts[start:]) for start in range(1, len(parts))]


def _loose(name: str) -> str:
    """Without what a spreadsheet or a typist changes: case, leading zeros, spaces."""
    return name.lstrip("0") if name.isdecimal() else name.casefold().replace(" ", "_")


_Links = set[tuple[int, int]]


def _links(
    left: Sequence[str],
    right: Sequence[str],
    left_forms: Callable[[str], Iterable[str]],
    right_forms: Callable[[str], Iterable[str]],
) -> _Links:
    places = defaultdict(list)
    for j, name in enumerate(right):
        for form in set(right_forms(name)):
            places[form].append(j)
    # Two links already make a name ambiguous, so more are not needed.
    return {
        (i, j)
        for i, name in enumerate(left)
        for form in left_forms(name)
        for j in places.get(form, [])[:2]
    }


def _stages(left: Sequence[str], right: Sequence[str]) -> Iterable[_Links]:
    def both_ways(
        changed: Callable[[str], Iterable[str]], other: Callable[[str], Iterable[str]]
    ) -> _Links:
        return _links(left, right, changed, other) | _links(left, right, other, changed)

    yield _links(left, right, lambda name: [name], lambda name: [name])
    # Only one side is changed at a time: WT+ and WT- are both WT. to R, yet are not each other.
    yield both_ways(lambda name: [_r_name(name)], lambda name: [name])
    for forms in (_stems, _folders, _dotted_path_ends):
        yield both_ways(forms, lambda name: [name, _r_name(name)])
    yield both_ways(
        lambda name: [_loose(short_name(name))], lambda name: [_loose(short_name(name))]
    )


def pair_names(left: Sequence[str], right: Sequence[str]) -> dict[int, int]:
    """Pair places in two lists of names: exactly first, then through changes, if one-to-one."""
    pairs: dict[int, int] = {}
    for links in _stages([tidy(name) for name in left], [tidy(name) for name in right]):
        n_left, n_right = Counter(i for i, _ in links), Counter(j for _, j in links)
        taken = set(pairs.values())
        for i, j in links:
            if n_left[i] == n_right[j] == 1 and i not in pairs and j not in taken:
                pairs[i] = j
        if len(pairs) == min(len(left), len(right)):
            break
    return dict(sorted(pairs.items()))
