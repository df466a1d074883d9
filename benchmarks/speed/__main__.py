"""Time heterosis beside DESeq2, JAGS and NumPyro, and print Markdown tables.

    python -m benchmarks.speed [--only job samplers threads sizes coefficients host] [--device cpu]

It times the maize job when HETEROSIS_REFERENCE_DATA names the public data's folder, and else a
simulation of that size. It takes a GPU where there is one. Run it on a quiet machine.
"""

import argparse
import platform
import re
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from benchmarks.accuracy.report import print_table
from benchmarks.speed.job import measure_job
from benchmarks.speed.samplers import JAGS_FORMS, NUTS_FORMS, measure_samplers
from benchmarks.speed.scaling import (
    measure_coefficients,
    measure_host,
    measure_sizes,
    measure_threads,
)
from benchmarks.speed.workload import main_workload
from heterosis.sampling import devices

SECTIONS = ("job", "samplers", "threads", "sizes", "coefficients", "host")


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parse(arguments)
    device, _ = devices.choose_device(options.device)
    print(f"{_processor()}, {devices.usable_cores()} cores; sampling on {_describe(device)}.")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        workload = replace(main_workload(scratch, options.genes, device), seed=options.seed)
        sections = {
            "job": lambda: measure_job(workload, scratch),
            "samplers": lambda: measure_samplers(workload, options, scratch),
            "threads": lambda: measure_threads(workload),
            "sizes": lambda: measure_sizes(options.base_genes, device, scratch),
            "coefficients": lambda: measure_coefficients(device, scratch),
            "host": lambda: measure_host(options.base_genes, scratch),
        }
        targets = [target for name in dict.fromkeys(options.only) for target in sections[name]()]
    print_table("Targets", ("Measure", "Found", "Target", "Met"), [t.row() for t in targets])


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    add = parser.add_argument
    add("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    add("--device", default="auto", help="auto, cpu or cuda:N")
    add("--seed", type=int, default=1, help="job and threads: the sampler's seed")
    add("--genes", type=int, help="time a simulation of this size in place of the maize job")
    add("--base-genes", type=int, default=10_000, help="sizes: the size that is multiplied by ten")
    add("--subset", type=int, default=500, help="samplers: the number of genes")
    add("--seconds", type=float, default=45, help="samplers: the time for each one's kept draws")
    add("--warmup", type=int, default=300, help="samplers: warm-up iterations of JAGS and NumPyro")
    add("--jags", nargs="*", choices=JAGS_FORMS, default=JAGS_FORMS[:1], help="forms to run")
    add("--nuts", nargs="*", choices=NUTS_FORMS, default=NUTS_FORMS[:1], help="forms to run")
    add(
        "--numpyro-environment",
        type=Path,
        default=Path.home() / ".cache" / "heterosis" / "numpyro",
        help="a virtual environment for NumPyro, made if need be",
    )
    return parser.parse_args(arguments)


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.machine()


def _describe(device: str) -> str:
    return {f"cuda:{gpu.index}": gpu.name for gpu in devices.list_gpus()}.get(device, "the CPU")


if __name__ == "__main__":
    main()
