"""Compute the tests' reference numbers again in R, and compare them with the stored ones."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import study
from tests import reference

SCRIPT = Path(reference.__file__).with_suffix(".R")


def inputs():
    names = [*reference.R["series"], *reference.R["models"], *reference.R["gaps"]]
    data = {name: reference.series(name) for name in names}
    data |= {"income": reference.growth("realdpi"), "investment": reference.growth("realinv")}
    return data | {f"{k}_coef": [*v["coef"].values()] for k, v in reference.R["models"].items()}


def from_r():
    with tempfile.TemporaryDirectory() as folder:
        for name, values in inputs().items():
            np.savetxt(Path(folder, f"{name}.txt"), values)
        run = subprocess.run(
            ["Rscript", SCRIPT, folder], stdout=subprocess.PIPE, text=True, check=True
        )
    lines = map(str.split, run.stdout.splitlines())
    return {path: np.array(values, dtype=float) for path, *values in lines}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="store the new numbers")
    args, differing, found = parser.parse_args(), [], from_r()
    for path, values in found.items():
        node, (*steps, key) = reference.R, path.split("/")
        for step in steps:
            node = node[int(step) if step.isdigit() else step]
        values = values.reshape(np.shape(node[key]))
        if not np.allclose(values, node[key], 1e-6, 1e-12):
            differing.append(path)
        node[key] = values.tolist()
    study.target(f"{len(found)} entries computed; differing: {differing or 'none'}", not differing)
    if args.write:
        SCRIPT.with_suffix(".json").write_text(json.dumps(reference.R, indent=1) + "\n")


if __name__ == "__main__":
    main()
