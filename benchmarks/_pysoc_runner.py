"""Run pySOC's pb3wc on one saved problem, in pySOC's own environment, and print the result as JSON."""

import json
import sys
import time

import numpy as np
from pysoc.bnb import pb3wc  # type: ignore[import-not-found]


def main(path: str, size: int, best: int) -> None:
    with np.load(path) as saved:
        matrices = [saved[name] for name in ("Gy", "Gyd", "Wd", "Wn", "Juu", "Jud")]
    start = time.process_time()
    losses, sets, *_ = pb3wc(*matrices, size, nc=best)
    seconds = time.process_time() - start
    rows = [sorted(int(number) - 1 for number in members) for members in sets]  # it counts from 1
    print(json.dumps({"seconds": seconds, "sets": rows, "losses": np.real(losses).tolist()}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
