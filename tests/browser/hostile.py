"""A small cross in which every name would do harm if it were ever taken for markup."""

import csv
import io

from heterosis.simulate import simulate

PARENT1 = "<img src=x onerror=alert(1)>"
HYBRID = "</text></svg><script>alert(2)</script>"
PARENT2 = "\"'><b class=injected>&amp; $& {{7*7}}"
BLOCK = "<i class=injected>block"
NAME = "</title><!--volcano--><u class=injected>"
GENES = ["<script>alert(3)</script>", "</pre><s class=injected>", "__proto__", "長" + "W" * 150]
INJECTED = ".injected, img[src=x], main script, [onerror]"

QUICK = {"chains": 2, "warmup": 60, "draws": 40, "seed": 1, "threads": 1}
DESIGN = {"column": "line", "parent1": [PARENT1], "hybrid": [HYBRID], "parent2": [PARENT2]}

_SIMULATED = simulate(300, seed=2)
_LINES = {"LineA": PARENT1, "LineAxLineB": HYBRID, "LineB": PARENT2}
SAMPLES = [f"<em class=injected>{n}" for n in range(len(_SIMULATED.counts.samples))]


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def counts():
    """The hostile genes are far above both parents, so that they are on every list and plot."""
    values, lines = _SIMULATED.counts.values.tolist(), _SIMULATED.sheet.columns["genotype"]
    for row in range(len(GENES)):
        values[row] = [
            (9000 + 3000 * row if "x" in line else 300) + 7 * n for n, line in enumerate(lines)
        ]
    values[-1] = [0] * len(SAMPLES)
    genes = [*GENES, *_SIMULATED.counts.genes[len(GENES) :]]
    return as_csv([["gene", *SAMPLES], *([g, *row] for g, row in zip(genes, values, strict=True))])


def sheet():
    columns = _SIMULATED.sheet.columns
    rows = zip(SAMPLES, map(_LINES.get, columns["genotype"]), columns["block"], strict=True)
    return as_csv([["sample", "line", BLOCK], *rows])
