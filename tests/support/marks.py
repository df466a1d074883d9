import pytest


def quick_for(names, *quick):
    """Give a test's cases, with all but some left to `make test-long`."""
    return [n if n in quick else pytest.param(n, marks=pytest.mark.long) for n in names]
