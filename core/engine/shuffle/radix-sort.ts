/** Numbers in the row index for each row; the first two are where its key starts and ends. */
export const INDEX_STRIDE = 4;
/** Scratch numbers that the sort needs for each row. */
export const SORT_STRIDE = 4;
const INSERTION_LIMIT = 40;

const counts = new Int32Array(4 * 256);

/**
 * Sorts rows by their key bytes, stably, and answers their numbers in order. It sorts on four bytes of every key at a
 * time, and looks at the next four only among rows that tie, so it never compares two rows.
 * `keys` must have three bytes to spare after the last key.
 */
export function radixSort(keys: DataView, index: Uint32Array, count: number, scratch: Uint32Array): Uint32Array {
  const [order, words, spareOrder, spareWords] = [0, 1, 2, 3].map((n) => scratch.subarray(n * count, (n + 1) * count));
  for (let i = 0; i < count; i++) order[i] = i;

  const pending = count > 1 ? [0, count, 0] : [];
  while (pending.length > 0) {
    const depth = pending.pop() as number;
    const to = pending.pop() as number;
    const from = pending.pop() as number;
    if (loadWords(keys, index, order, words, from, to, depth)) {
      if (to - from <= INSERTION_LIMIT) insertionSort(order, words, from, to);
      else countingSort(order, words, spareOrder, spareWords, from, to);
    }
    findTies(index, order, words, from, to, depth + 4, pending);
  }
  return order;
}

/** Answers whether the words are out of order. */
function loadWords(
  keys: DataView,
  index: Uint32Array,
  order: Uint32Array,
  words: Uint32Array,
  from: number,
  to: number,
  depth: number,
): boolean {
  let unsorted = false;
  for (let i = from; i < to; i++) {
    const at = index[order[i] * INDEX_STRIDE] + depth;
    const left = index[order[i] * INDEX_STRIDE + 1] - at;
    words[i] = left >= 4 ? keys.getInt32(at) : keys.getInt32(at) & ~(-1 >>> (left * 8));
    if (i > from && words[i] < words[i - 1]) unsorted = true;
  }
  return unsorted;
}

/** No key begins another, so if one of the tied keys has ended they are all equal. */
function findTies(
  index: Uint32Array,
  order: Uint32Array,
  words: Uint32Array,
  from: number,
  to: number,
  depth: number,
  pending: number[],
): void {
  for (let start = from, end = from + 1; start < to; start = end++) {
    while (end < to && words[end] === words[start]) end++;
    if (end - start === 1) continue;
    const row = order[start] * INDEX_STRIDE;
    if (index[row + 1] - index[row] > depth) pending.push(start, end, depth);
  }
}

function insertionSort(order: Uint32Array, words: Uint32Array, from: number, to: number): void {
  for (let i = from + 1; i < to; i++) {
    const word = words[i];
    const row = order[i];
    let at = i;
    for (; at > from && words[at - 1] > word; at--) {
      words[at] = words[at - 1];
      order[at] = order[at - 1];
    }
    words[at] = word;
    order[at] = row;
  }
}

function countingSort(
  order: Uint32Array,
  words: Uint32Array,
  spareOrder: Uint32Array,
  spareWords: Uint32Array,
  from: number,
  to: number,
): void {
  counts.fill(0);
  for (let i = from; i < to; i++) {
    const word = words[i] | 0;
    counts[word & 255]++;
    counts[256 + ((word >>> 8) & 255)]++;
    counts[512 + ((word >>> 16) & 255)]++;
    counts[768 + (word >>> 24)]++;
  }
  let inSpare = false;
  for (let byte = 0; byte < 4; byte++) {
    if (counts[byte * 256 + ((words[from] >>> (byte * 8)) & 255)] === to - from) continue;
    if (inSpare) scatter(spareOrder, spareWords, order, words, from, to, byte);
    else scatter(order, words, spareOrder, spareWords, from, to, byte);
    inSpare = !inSpare;
  }
  if (!inSpare) return;
  order.set(spareOrder.subarray(from, to), from);
  words.set(spareWords.subarray(from, to), from);
}

function scatter(
  order: Uint32Array,
  words: Uint32Array,
  intoOrder: Uint32Array,
  intoWords: Uint32Array,
  from: number,
  to: number,
  byte: number,
): void {
  const base = byte * 256;
  for (let digit = base, at = from; digit < base + 256; digit++) {
    const count = counts[digit];
    counts[digit] = at;
    at += count;
  }
  for (let i = from; i < to; i++) {
    const at = counts[base + ((words[i] >>> (byte * 8)) & 255)]++;
    intoOrder[at] = order[i];
    intoWords[at] = words[i];
  }
}
