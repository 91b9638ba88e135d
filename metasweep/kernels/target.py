"""The CPU that numba compiles for. It sets the width of the vectors, never the bits of a result."""

import llvmlite.binding as llvm
from numba.core import codegen, config

CPU = config.CPU_NAME or llvm.get_host_cpu_name()
FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
AVX512 = {"+avx512f", "+avx512dq"} <= set(FEATURES.split(","))
AVX2_ALONE = "+avx2" in FEATURES.split(",") and not AVX512

# Runs side by side in one vector register.
LANES = 8 if AVX512 else 4
