"""The kernels as one string for NVRTC."""

import re

from gpu_kernels.build import SOURCES

BLOCK = 128
ENTRY_POINTS = ("sweep_genes", "score_genes", "advance_chains")
OPTIONS = ("-std=c++17",)


def _with_includes(name: str) -> str:
    text = (SOURCES / name).read_text(encoding="utf-8").replace("#pragma once\n", "")
    return re.sub(r'^#include "(.+)"$', lambda match: _with_includes(match[1]), text, flags=re.M)


def cuda_source(coefficients: int) -> str:
    """Paste the headers in, since CuPy's cache would not notice a change to an included file."""
    sizes = f"#define COEFFICIENTS {coefficients}\n#define BLOCK {BLOCK}\n"
    return sizes + _with_includes("cuda.cu")
