"""Works out the mailing-list ETL with loops and counters, and compares the tables that the job wrote."""

import json, pathlib, sys
from collections import Counter, defaultdict
import pyarrow.parquet as pq

source, output = sys.argv[1:]


def records(name):
    return [json.loads(line) for part in sorted(pathlib.Path(source, name).glob("part-*")) for line in part.open()]


def ranked(counter):
    return sorted(counter.items(), key=lambda item: (-item[1], item[0]))


messages, paragraphs = records("data"), records("parsed")
author = {m["id"]: m["sender"] for m in messages}
number = {sender: i for i, sender in enumerate(sorted(set(author.values())))}
talks, months = Counter(), defaultdict(list)
for m in messages:
    months[m["date"][:7]].append(m["sender"])
    if author.get(m["prev_thread"], m["sender"]) != m["sender"]:
        talks[m["sender"], author[m["prev_thread"]]] += 1

word_columns = ["node_id", "raw", "root", "pos", "keep", "num"]
tables = {
    "reply_edge": [dict(replier=number[a], sender=number[b], count=n) for (a, b), n in ranked(talks)],
    "reply_node": [dict(id=i, sender=sender) for sender, i in number.items()],
    "graf_edge": [
        dict(id=p["id"], node0=a, node1=b) for p in paragraphs for t in p["tile"] if min(t) > 0 for a, b in (t, t[::-1])
    ],
    "graf_node": [dict(id=p["id"], **dict(zip(word_columns, word))) for p in paragraphs for word in p["graf"]],
}
busiest = ranked({month: len(senders) for month, senders in months.items()})[:10]
expected = dict(
    messages=len(messages),
    senders=len(number),
    topSenders=ranked(Counter(m["sender"] for m in messages))[:10],
    topConversations=[dict(replier=a, sender=b, count=n) for (a, b), n in ranked(talks)[:10]],
    busiestMonths=[dict(month=month, messages=n, senders=len(set(months[month]))) for month, n in busiest],
    rows={name: len(rows) for name, rows in tables.items()},
)
match = {name: pq.read_table(f"{output}/{name}.parquet").to_pylist() == rows for name, rows in tables.items()}
print(json.dumps(dict(expected=expected, tablesMatch=match)))
