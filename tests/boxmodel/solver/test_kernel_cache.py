"""A cached kernel is compiled again when something that it was compiled from changes."""

import shutil
import subprocess
import sys

from boxmodel.solver import lanes

CALLED = "from solver.lanes import inner\n\n@inner\ndef rate(x):\n    return {} * x\n"
CALLER = """
from constants import SOURCE
from solver.called import rate
from solver.lanes import kernel

@kernel
def tendency(x):
    return SOURCE - rate(x)

print(tendency(1), sum(tendency.stats.cache_hits.values()))
"""


def test_the_cache_does_not_outlive_a_called_function_or_a_constant(tmp_path):
    (tmp_path / "solver").mkdir()
    shutil.copy(lanes.__file__, tmp_path / "solver")
    (tmp_path / "caller.py").write_text(CALLER)

    def result_and_hits(source, constant):
        (tmp_path / "constants.py").write_text(f"SOURCE = {source}")
        (tmp_path / "solver" / "called.py").write_text(CALLED.format(constant))
        said = subprocess.check_output([sys.executable, "-B", "caller.py"], cwd=tmp_path, text=True)
        return tuple(map(int, said.split()))

    assert result_and_hits(10, 2) == (8, 0)
    assert result_and_hits(10, 2) == (8, 1)
    assert result_and_hits(10, 3) == (7, 0)
    assert result_and_hits(20, 3) == (17, 0)
