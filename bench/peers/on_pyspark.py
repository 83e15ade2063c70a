"""The PySpark side of each dataset job in bench/workloads.ts. Prints the answer as JSON."""

import json
import os
import sys
from operator import add

from pyspark import SparkConf, SparkContext


def java_hash(word):
    code = 0
    for letter in word:
        code = (code * 31 + ord(letter)) & 0xFFFF
    return code


def add_up(triples):
    return triples.reduce(lambda a, b: [x + y for x, y in zip(a, b)])


def trivial(sc):
    sums = sc.parallelize(range(100)).map(lambda n: (n % 10, n)).reduceByKey(add).collect()
    return [total for _, total in sorted(sums)]


def word_count(sc, path):
    counts = sc.textFile(path).flatMap(lambda line: line.split(" ")).map(lambda word: (word, 1)).reduceByKey(add)
    return add_up(counts.map(lambda pair: (1, pair[1], pair[1] * java_hash(pair[0]))))


def sort(sc, path, output):
    sc.textFile(path).sortBy(lambda line: line[:10]).saveAsTextFile(output)


def json_join(sc, path):
    messages = sc.textFile(path).map(json.loads).map(lambda m: (m["id"], m["sender"], m["prev_thread"])).cache()
    senders = messages.map(lambda m: (m[0], m[1]))
    replies = messages.filter(lambda m: m[2] != "").map(lambda m: (m[2], m[1]))
    counts = replies.join(senders).map(lambda joined: (joined[1], 1)).reduceByKey(add)
    return add_up(counts.map(lambda pair: (1, pair[1], pair[1] ** 2)))


os.environ["PYSPARK_PYTHON"] = sys.executable
os.environ["PYSPARK_SUBMIT_ARGS"] = "--driver-memory 4g pyspark-shell"
loopback = [("spark.ui.enabled", "false"), ("spark.driver.host", "127.0.0.1"), ("spark.driver.bindAddress", "127.0.0.1")]
with SparkContext(conf=SparkConf().setMaster("local[2]").setAppName("bench").setAll(loopback)) as context:
    job = globals()[sys.argv[1].replace("-", "_")]
    print(json.dumps(job(context, *sys.argv[2:]), separators=(",", ":")))
