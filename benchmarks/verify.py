"""Wall time, peak memory of any one process, and output size of `sdtwin verify`. Needs Unix.

python benchmarks/verify.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MAIN_MODELS = ("world3", "india", "india-reconciled")


def measure(title: str, models: tuple[str, ...], folder: Path) -> None:
    command = [sys.executable, "-m", "sdtwin", "verify", *models, "-o", folder / "report"]
    environment = {**os.environ, "SDTWIN_CACHE": str(folder / "cache")}
    start = time.perf_counter()
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    assert status == 0, f"{title} failed"
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    size = sum(file.stat().st_size for file in (folder / "report").rglob("*") if file.is_file())
    print(f"| {title} | {seconds:.0f} s | {peak / 1e6:.0f} MB | {size / 1e6:.0f} MB |")


def main() -> None:
    print("| `verify` | Time | Peak memory | Output |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        measure("World3 and both India variants, cold", MAIN_MODELS, Path(scratch) / "main")
        measure("Everything, cold", (), Path(scratch) / "all")
        measure("Everything, repeated", (), Path(scratch) / "all")


if __name__ == "__main__":
    main()
