"""A file per sample, as the quantifiers write them."""

import gzip

import pytest

from heterosis.errors import InputError
from heterosis.readers import NamedFile, ReadOptions, read_counts
from tests.readers.helpers import table, warned, zipped

RIGHT = (["tag", "abc"], ["a", "b"], [[10, 30], [20, 40]])
STAR_TOP = "N_unmapped\t9\t9\t9\nN_multimapping\t8\t8\t8\nN_noFeature\t1\t70\t2\n"
SALMON = "Name\tLength\tEffectiveLength\tTPM\tNumReads\n", "{}\t900\t750.5\t3.21\t{}.125\n"
KINDS = {
    "bare": (".txt", "", "{}\t{}\n"),
    "htseq": (".htseq.counts", "", "{}\t{}\n__no_feature\t99\n"),
    "gene names": (".tsv", "", "{}\tsymbol\t{}\n__ambiguous\t\t5\n"),
    "header": (".csv", "gene,count\n", "{},{}\n"),
    "shared header": (".csv", "gene,hits\n", "{},{}\n"),
    "STAR": ("_ReadsPerGene.out.tab", STAR_TOP, "{}\t77\t1\t{}\n"),
    "salmon": (".quant.sf", *SALMON),
    "kallisto": (
        ".abundance.tsv",
        "target_id\tlength\teff_length\test_counts\ttpm\n",
        "{}\t900\t750\t{}\t12\n",
    ),
    "RSEM": (
        ".genes.results",
        "gene_id\ttranscript_id(s)\tlength\teffective_length\texpected_count\tTPM\tFPKM\n",
        "{}\tt1,t2\t900\t750\t{}.00\t1.5\t2.5\n",
    ),
}


def two_files(top, row):
    first = top + row.format("tag", 10) + row.format("abc", 20)
    return first, top + row.format("abc", 40) + row.format("tag", 30)


@pytest.mark.parametrize("kind", KINDS)
def test_files_merge_by_gene_id_loose_or_zipped(kind, write):
    ending, top, row = KINDS[kind]
    a, b = two_files(top, row)
    files = {f"a{ending}": a.encode(), f"b{ending}.gz": gzip.compress(b.encode())}
    assert table(read_counts([write(data, name) for name, data in files.items()])) == RIGHT
    archive = zipped({**files, "__MACOSX/._a": b"\0\5\26\7", ".DS_Store": b"\0"})
    assert table(read_counts(write(archive, "all.zip"))) == RIGHT


def test_folders_name_the_samples_of_files_that_do_not(write):
    a, b = two_files(*SALMON)
    paths = [write(a, "a/quant.sf"), write(b, "b/quant.sf")]
    assert table(read_counts(paths)) == RIGHT
    assert list(read_counts(paths).reading.checksums) == ["a/quant.sf", "b/quant.sf"]
    archive = zipped({"run/a/quant.sf": a, "run/a/cmd_info.json": "{}", "run/b/quant.sf": b})
    counts = read_counts(write(archive, "run.zip"))
    assert table(counts) == RIGHT
    assert "not read: 'run/a/cmd_info.json'" in warned(counts)
    with pytest.raises(InputError, match="both hold a sample named"):
        read_counts([NamedFile("quant.sf", path) for path in paths])


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ("g1\t1\n", r"b\.txt lacks genes that a\.txt has: 'g2'"),
        ("g1\t1\ng2\t2\ng3\t3\n", r"a\.txt lacks genes that b\.txt has: 'g3'"),
        ("g2\t1\ng1\t2\ng1\t3\n", "cannot be paired"),
        ("g1\t\ng2\t2\n", "line 1: gene 'g1' has an empty count"),
        ("abc\t\nxyz\t2\nuvw\t2\n", "line 1: gene 'abc' has an empty count"),
        ("", r"b\.txt is empty"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_not_filled_or_skipped(second, cause, write):
    with pytest.raises(InputError, match=cause):
        read_counts(write(zipped({"a.txt": "g1\t1\ng2\t2\n", "b.txt": second})))


@pytest.mark.parametrize(
    ("cells", "count"), [("100\t95\t6", 95), ("100\t6\t95", 95), ("100\t48\t53", 100)]
)
def test_star_strand_follows_the_reads(cells, count, write):
    assert read_counts(write(f"{STAR_TOP}g1\t{cells}\n")).values.tolist() == [[count]]


def test_unclear_or_mixed_strands_need_the_option(write):
    unclear = write(f"{STAR_TOP}g1\t100\t70\t30\n", "a")
    mixed = [write(f"{STAR_TOP}g1\t100\t95\t6\n", "b"), write(f"{STAR_TOP}g1\t90\t6\t85\n", "c")]
    for sources in (unclear, mixed):
        with pytest.raises(InputError, match="`strand`"):
            read_counts(sources)
    counts = read_counts([unclear, *mixed], options=ReadOptions(strand="forward"))
    assert counts.values.tolist() == [[70, 95, 6]]
    assert "look reverse" in warned(counts)


def test_three_merged_star_samples_are_not_strands(write):
    counts = read_counts(write("gene,a,b,c\nN_unmapped,5,6,7\nN_multimapping,1,2,3\ng1,9,1,8\n"))
    assert table(counts) == (["g1"], ["a", "b", "c"], [[9, 1, 8]])
