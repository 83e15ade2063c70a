const [TAB, LF, SPACE, ZERO, BACKSLASH] = [9, 10, 32, 48, 92];
const CAPACITY = 128 << 10;

/** Lines in COPY's text format, as bytes. The commonest fields are written without a string being made for them. */
export class CopyText {
  length = 0;
  private bytes = Buffer.allocUnsafe(CAPACITY);

  /** Text that needs no escaping, or has had it. */
  write(text: string): void {
    if (!this.writePlain(text)) this.length += this.bytes.write(text, this.length);
  }

  /** Writes nothing, and answers false, unless the text is all ASCII that stands for itself. */
  writePlain(text: string): boolean {
    this.reserve(3 * text.length);
    const { bytes, length } = this;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code < SPACE || code > 126 || code === BACKSLASH) return false;
      bytes[length + i] = code;
    }
    this.length += text.length;
    return true;
  }

  /** For a whole number from 1 to 2^31 - 1. */
  writeCount(count: number): void {
    this.reserve(10);
    const { bytes } = this;
    let end = this.length + 1;
    for (let power = 10; power <= count; power *= 10) end++;
    this.length = end;
    for (let rest = count | 0; rest > 0; ) {
      const tens = (rest / 10) | 0;
      bytes[--end] = ZERO + rest - 10 * tens;
      rest = tens;
    }
  }

  endField(): void {
    this.reserve(1);
    this.bytes[this.length++] = TAB;
  }

  endLine(): void {
    this.reserve(1);
    this.bytes[this.length++] = LF;
  }

  /** What has been written. It starts again in other memory. */
  take(): Buffer {
    const written = this.bytes.subarray(0, this.length);
    [this.bytes, this.length] = [Buffer.allocUnsafe(CAPACITY), 0];
    return written;
  }

  private reserve(count: number): void {
    if (this.length + count > this.bytes.length)
      this.bytes = Buffer.concat([this.bytes.subarray(0, this.length)], this.length + count + CAPACITY);
  }
}
