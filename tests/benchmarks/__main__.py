"""`python tests/benchmarks [NAME ...]` runs every bench_NAME.py here, or the named ones."""

import importlib
import os
import sys
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")  # for both sides of every ratio
sys.path.append(str(Path(__file__).parent.parent))
for name in sys.argv[1:] or sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
):
    print(f"\n{name}")
    importlib.import_module(f"bench_{name}").main()
