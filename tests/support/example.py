"""Files for jobs whose numbers matter less than their coming through."""

import numpy as np

GENOTYPES = {"parent1": "A", "hybrid": "AxB", "parent2": "B"}


def write_example(folder, genes=200, replicates=3):
    """Write counts and a sample sheet. Give their paths, and the design that fits them."""
    random = np.random.default_rng(1)
    level, alpha, delta = random.normal([5, 0, 0], [1, 0.4, 0.3], (genes, 3)).T
    means = np.repeat([level - alpha, level + delta, level + alpha], replicates, axis=0).T
    counts = random.poisson(np.exp(random.normal(means, 0.2)))
    sheet = {f"{kind}_{n + 1}": kind for kind in GENOTYPES.values() for n in range(replicates)}

    rows = [["gene", *sheet], *([f"g{gene}", *row] for gene, row in enumerate(counts.tolist()))]
    tables = {"counts.csv": rows, "samples.csv": [("sample", "genotype"), *sheet.items()]}
    for name, table in tables.items():
        (folder / name).write_text("".join(",".join(map(str, row)) + "\n" for row in table))
    design = {"column": "genotype"} | {group: [kind] for group, kind in GENOTYPES.items()}
    return folder / "counts.csv", folder / "samples.csv", design
