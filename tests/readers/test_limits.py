import gzip
import tracemalloc

import psutil
import pytest

from heterosis.errors import LimitError
from heterosis.readers import Limits, read_counts, read_samples
from tests.readers.helpers import workbook, zipped

ONE = "g1\t1\ng2\t2\ng3\t3\n"


def test_defaults_are_well_above_real_use():
    limits = Limits()
    assert limits.max_genes >= 500_000
    assert min(limits.max_samples, limits.max_files) >= 1000
    assert limits.max_cells >= 60_000 * 1000


@pytest.mark.parametrize(
    ("limit", "amount"),
    [
        ("max_bytes", 2 * len(ONE)),
        ("max_expanded_bytes", 2 * len(ONE)),
        ("max_files", 2),
        ("max_genes", 3),
        ("max_samples", 2),
        ("max_cells", 6),
    ],
)
def test_limit_holds_over_all_files_and_is_exact(limit, amount, write):
    files = [write(ONE, "a.txt"), write(ONE, "b.txt")]
    forms = [files] if limit == "max_bytes" else [files, write(zipped({"a": ONE, "b": ONE}), "z")]
    for sources in forms:
        assert read_counts(sources, limits=Limits(**{limit: amount})).values.shape == (3, 2)
        with pytest.raises(LimitError, match=limit):
            read_counts(sources, limits=Limits(**{limit: amount - 1}))


@pytest.mark.parametrize("read", [read_counts, read_samples])
@pytest.mark.parametrize("unit", [b"g1,1,2\n", b"\n", b"1,", b"a"])
def test_a_small_file_that_unpacks_hugely_is_refused_in_little_memory(read, unit, write, tmp_path):
    path = write(gzip.compress(b"gene,a,b\n") + gzip.compress(unit * 2**20) * 1000)
    limits = Limits(max_expanded_bytes=2**22, max_genes=1000, max_samples=100)
    tracemalloc.start()
    try:
        with pytest.raises(LimitError):
            read(path, limits=limits)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2**25
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("cells", "limits"),
    [
        ({"A1": "gene", "XFD1048576": 1}, Limits(max_workbook_bytes=2**20)),
        ({"A1": "gene", "B2": 1}, Limits(max_workbook_bytes=1000)),
        ({"A1": "gene", "Z100": 1}, Limits(max_cells=1000)),
    ],
)
def test_oversized_workbook_is_refused_and_leaves_no_process(cells, limits, write):
    before = set(psutil.Process().children())
    with pytest.raises(LimitError):
        read_counts(write(workbook(counts=cells)), limits=limits)
    assert set(psutil.Process().children()) <= before


def test_a_thousand_samples_are_read(write):
    header = "gene," + ",".join(f"s{n}" for n in range(1000))
    rows = [f"g{g}," + ",".join(str(g + n) for n in range(1000)) for g in range(40)]
    assert read_counts(write("\n".join([header, *rows]))).values[39, 999] == 1038
