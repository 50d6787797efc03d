import sys

import pytest

from tests.support import needs_native, run

pytestmark = [needs_native, pytest.mark.slow]
SCRIPT = """
import gi_jax
from gi_jax.native import library
model = gi_jax.train(gi_jax.sample() * 20, method="em", iterations=3, child_valence=2)
print(library.instruction_set(), repr(model.training["stages"][0][1][-1]))
"""


def test_instruction_sets_agree_and_threads_change_no_bit():
    settings = [{}, {"GI_JAX_THREADS": "1"}, {"GI_JAX_SIMD": "avx2"}, {"GI_JAX_SIMD": "portable"}]
    default, one_thread, avx2, portable = (
        run(sys.executable, "-c", SCRIPT, env=env).stdout.split() for env in settings
    )
    assert one_thread == default and portable[0] == "portable"
    assert [float(avx2[1]), float(portable[1])] == pytest.approx([float(default[1])] * 2, rel=1e-12)
