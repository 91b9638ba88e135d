import os
import subprocess
import sys

import pytest

from metasweep.kernels.target import AVX512
from tests.kernels import compiled
from tests.test_promises import without_avx512

# Stored results depend on these bits.
DIGESTS = ["3c6d61acc488b4b9", "ce7ea0645a0cd229"]


def test_draws_and_functions_keep_their_bits():
    assert [compiled.digest_of_draws(), compiled.digest_of_functions()] == DIGESTS


@pytest.mark.parametrize(
    "target",
    [
        pytest.param({"NUMBA_CPU_NAME": "generic"}, id="generic"),
        pytest.param(without_avx512(), id="no AVX-512", marks=pytest.mark.skipif(not AVX512, reason="it is this CPU")),
    ],
)
def test_they_have_the_same_bits_on_another_cpu(target):
    command = [sys.executable, compiled.__file__]
    assert subprocess.check_output(command, env=os.environ | target, text=True).split() == DIGESTS
