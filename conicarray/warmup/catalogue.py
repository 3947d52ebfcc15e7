"""Every kernel that Python calls, with the types that it is called with. scripts/record_kernels.py writes the list."""

import json
from pathlib import Path
from typing import Any, NamedTuple

CATALOGUE = Path(__file__).with_name("kernels.jsonl")
# Nearly every job needs the first group, which is listed in the order of use. Searches also need the second.
COMMON, DENSE, OTHER = "common", "dense", "other"


class KernelCall(NamedTuple):
    """`module` is within the package, and `arguments` are types as warmup/signatures.py writes them."""

    group: str
    module: str
    name: str
    arguments: list[Any]

    @property
    def source(self) -> Path:
        return CATALOGUE.parents[1].joinpath(*self.module.split(".")).with_suffix(".py")


def kernel_calls() -> list[KernelCall]:
    return [KernelCall(*json.loads(line)) for line in CATALOGUE.read_text(encoding="utf-8").splitlines()]
