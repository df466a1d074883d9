import pytest


@pytest.fixture(params=["quick", pytest.param("long", marks=pytest.mark.long)])
def effort(request):
    """How many times the quick form's work a proof does."""
    return {"quick": 1, "long": 10}[request.param]
