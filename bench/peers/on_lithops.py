"""Word count on Lithops, in its localhost mode, with splits of Lambent's size. Prints the answer as JSON."""

import json
import sys
from collections import Counter

import lithops

CONFIG = {
    "lithops": {"backend": "localhost", "storage": "localhost", "log_level": None},
    "localhost": {"runtime": sys.executable, "worker_processes": 2},
}


def count(obj):
    counts = Counter()
    for line in obj.data_stream.read().decode().splitlines():
        counts.update(line.split(" "))
    return counts


def java_hash(word):
    code = 0
    for letter in word:
        code = (code * 31 + ord(letter)) & 0xFFFF
    return code


def total(results):
    counts = Counter()
    for each in results:
        counts.update(each)
    return [len(counts), sum(counts.values()), sum(n * java_hash(word) for word, n in counts.items())]


if __name__ == "__main__":
    with lithops.FunctionExecutor(config=CONFIG) as executor:
        executor.map_reduce(count, [sys.argv[2]], total, obj_chunk_number=4)
        print(json.dumps(executor.get_result(show_progressbar=False), separators=(",", ":")))
