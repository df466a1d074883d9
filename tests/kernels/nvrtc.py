"""Compile every kernel with NVRTC, which needs no GPU: `python -m tests.kernels.nvrtc`.

Prints what ptxas reports, and fails if a usual design spills registers.
"""

import argparse
import io
import re
from concurrent.futures import ThreadPoolExecutor
from itertools import product

from gpu_kernels.cuda_source import OPTIONS, cuda_source
from gpu_kernels.landau import LANDAU
from gpu_kernels.modes import MAX_MEANS, MODES
from gpu_kernels.tables import MAX_COEFFICIENTS, Setup
from heterosis.sampling.devices import usable_cores

ARCHITECTURES = (70, 80, 90)
SIZES = {
    "coefficients": (LANDAU, (3, 4), (5, 6, MAX_COEFFICIENTS)),
    "means": (MODES, (3,), (6, MAX_MEANS)),
}
"""By what a program is compiled for: the program, its usual sizes, and some larger ones.

Usual sizes must keep everything in registers. Larger ones are compiled for one architecture.
"""
_REPORT = re.compile(
    r"Function properties for (?P<kernel>\w+)\n"
    r".*?(?P<stack>\d+) bytes stack frame, (?P<spills>\d+) bytes spill stores.*\n"
    r".*Used (?P<registers>\d+) registers"
)


def compile_kernels(constant, size, architecture):
    """Give ptxas's log. The flags are those that a RawModule's options gather inside CuPy."""
    # CuPy's public ways to compile all need a driver.
    from cupy._core.core import assemble_cupy_compiler_options
    from cupy.cuda.compiler import _NVRTCProgram

    options = (
        *assemble_cupy_compiler_options(OPTIONS),
        *("-ftz=true", f"-arch=sm_{architecture}", "--device-as-default-execution-space"),
        "--ptxas-options=-v",
    )
    log = io.StringIO()
    _NVRTCProgram(cuda_source(Setup(SIZES[constant][0], {constant: size})), method="cubin").compile(
        options, log
    )
    return log.getvalue()


def read_log(log):
    """Give each entry point's registers, and its bytes of stack and of spills."""
    return {
        found["kernel"]: tuple(int(found[name]) for name in ("registers", "stack", "spills"))
        for found in _REPORT.finditer(log)
    }


def faults(constant, size, usage):
    program, usual, _ = SIZES[constant]
    found = [f"{kernel} is missing" for kernel in program.entry_points if kernel not in usage]
    for kernel, (_, stack, spills) in usage.items() if size in usual else ():
        if spills:
            found.append(f"{kernel} spills {spills} bytes")
        # An array indexed at run time goes to the stack: as slow as a spill, but not called one.
        elif stack and kernel.endswith("_genes"):
            found.append(f"{kernel} keeps {stack} bytes on the stack")
    return found


def report(constant, builds):
    """Compile pairs of a size and an architecture, print a table, and yield the faults."""
    kernels = SIZES[constant][0].entry_points
    print(f"{constant:>12}   arch" + "".join(f"{kernel:>20}" for kernel in kernels))
    with ThreadPoolExecutor(min(usable_cores(), 4)) as pool:
        logs = pool.map(lambda build: compile_kernels(constant, *build), builds)
        for (size, architecture), log in zip(builds, logs, strict=True):
            usage = read_log(log)
            cells = (" / ".join(map(str, usage.get(kernel, ()))) for kernel in kernels)
            row = "".join(f"{cell:>20}" for cell in cells)
            print(f"{size:12}  sm_{architecture}{row}", flush=True)
            for fault in faults(constant, size, usage):
                yield f"{size} {constant} on sm_{architecture}: {fault}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for constant in SIZES:
        parser.add_argument(f"--{constant}", type=int, nargs="+", help="compile only these")
    parser.add_argument("--architectures", type=int, nargs="+", default=ARCHITECTURES)
    arguments = vars(parser.parse_args())
    architectures, failures = arguments.pop("architectures"), []
    print("Registers / bytes of stack / bytes spilled, per thread")
    for constant, (_, usual, larger) in SIZES.items():
        if not any(arguments.values()):
            builds = [*product(usual, architectures), *product(larger, architectures[-1:])]
            failures += report(constant, builds)
        elif arguments[constant]:
            failures += report(constant, list(product(arguments[constant], architectures)))
    if failures:
        raise SystemExit("\n".join(failures))


if __name__ == "__main__":
    main()
