"""CPU time to read a scheme, and to write and read it as .mech.

python benchmarks/formats.py FILE [COPIES]

COPIES repeats the scheme's reactions, to stand in for a larger one.
"""

import sys
import tempfile
import time
from pathlib import Path

from scheme import read_scheme, write_scheme
from scheme.edit import join


def timed(label, function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    print(f"{label}: {time.process_time() - start:.2f} s")
    return result


if __name__ == "__main__":
    scheme = timed("read", read_scheme, sys.argv[1])
    scheme = join(*[scheme] * int(sys.argv[2])) if sys.argv[2:] else scheme
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scheme.mech"
        timed("write .mech", write_scheme, scheme, path)
        print(timed("read .mech", read_scheme, path), f"{path.stat().st_size / 1e6:.1f} MB")
