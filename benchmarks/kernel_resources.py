"""Prints each CUDA kernel's registers, shared memory and occupancy. It needs nvcc, and no GPU."""

import re
import subprocess
import tempfile
from pathlib import Path

CSRC = Path(__file__).parent.parent / "csrc"
THREADS = 256
# The threads and the KiB of shared memory of one multiprocessor. Each has 65,536 registers.
LIMITS = {75: (1024, 64), 80: (2048, 164), 89: (1536, 100), 90: (2048, 228)}


def compiled(source, architecture):
    """(kernel, width, registers, bytes spilled) for each kernel of a file."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-std=c++17", "-O3", f"-I{CSRC}", f"-arch=sm_{architecture}", "-Xptxas=-v"]
        command = ["nvcc", *flags, "-cubin", source, "-o", Path(folder) / "kernels.cubin"]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    for entry in log.split("Compiling entry function")[1:]:
        name, width = re.search(r"([a-z]+)_kernel(?:ILi(\d+)E)?", entry).groups()
        width = 128 if name == "reduced" else width  # one kernel serves all; this needs the most
        spilled = sum(map(int, re.findall(r"(\d+) bytes spill stores", entry)))
        yield name, width and int(width), int(re.search(r"Used (\d+) registers", entry)[1]), spilled


def shared_bytes(width):
    return 0 if width is None else 4 * (64 * width + 16 * (width or 64))


def occupancy(architecture, registers, shared):
    threads, kib = LIMITS[architecture]
    by_registers = 65536 // (THREADS * 8 * -(-registers // 8))
    by_memory = 1024 * kib // max(shared + 1024 * (architecture >= 80), 1)
    return min(by_registers, by_memory, threads // THREADS) * THREADS / threads


def main():
    rows = {}
    for source in sorted((CSRC / "cuda").glob("*.cu")):
        for architecture in LIMITS:
            for name, width, registers, spilled in compiled(source, architecture):
                share = occupancy(architecture, registers, shared_bytes(width))
                cell = f"{registers}, {share:.0%}" + (f", spills {spilled} B" if spilled else "")
                rows.setdefault((name, width), []).append(cell)
    print("| kernel | width | shared memory |", " | ".join(f"sm_{n}" for n in LIMITS), "|")
    print("|---" * (3 + len(LIMITS)) + "|")
    for (name, width), cells in sorted(rows.items()):
        size = {None: "", 0: "any"}.get(width, width)
        print(f"| {name} | {size} | {shared_bytes(width) // 1024} KiB |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
