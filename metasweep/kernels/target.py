"""The CPU that numba compiles for. It sets the width of the vectors, never the bits of a result."""

import logging
import sys
from functools import cache

import llvmlite.binding as llvm
from numba.core import codegen, config

log = logging.getLogger(__name__)

CPU = config.CPU_NAME or llvm.get_host_cpu_name()
FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
AVX512 = {"+avx512f", "+avx512dq"} <= set(FEATURES.split(","))
AVX2_ALONE = "+avx2" in FEATURES.split(",") and not AVX512

# Runs side by side in one vector register.
LANES = 8 if AVX512 else 4


def lacks_fma(triple: str, features: str) -> bool:
    """Every 64-bit ARM has it. On x86 it works on AVX's registers, so it goes when they are switched off."""
    own = set(features.split(","))
    return triple.startswith("x86_64") and (not own & {"+fma", "+fma4"} or "-avx" in own)


@cache
def warn_without_fma() -> None:
    if not lacks_fma(llvm.get_process_triple(), FEATURES):
        return
    if config.CPU_NAME or config.CPU_FEATURES is not None or not config.ENABLE_AVX:
        advice = "Check NUMBA_CPU_NAME, NUMBA_CPU_FEATURES and NUMBA_ENABLE_AVX, which can switch it off"
    elif sys.platform == "darwin":
        advice = "On Apple silicon, install a Python for arm64: this one is for Intel"
    else:
        advice = "In a virtual machine, choose the host's own type of CPU"
    log.warning(f"without the CPU's fused multiply-add (FMA), runs can take 200 times as long. {advice}")
