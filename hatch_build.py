"""Build hook: compile the CPU kernels into the wheel."""

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CompileKernels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        libraries = runpy.run_path(str(root / "gpu_kernels" / "build.py"))["build_all"]()
        build_data["artifacts"] += [f"/{path.relative_to(root)}" for path in libraries]
        build_data["pure_python"] = False
        # The libraries are loaded with ctypes, so one wheel serves every Python version.
        system = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["tag"] = f"py3-none-{system}"
