import { type Body, isSkipped, type Skip, type Store, type StoredObject } from "./store.ts";

/** A store in this process's memory, for unit tests and simulations. */
export class MemoryStore implements Store {
  readonly readSize = 1 << 20;
  private readonly objects = new Map<string, { bytes: Uint8Array; etag: string }>();
  private writes = 0;

  async get(key: string): Promise<Uint8Array | undefined> {
    return this.objects.get(key)?.bytes.slice();
  }

  async read(key: string, start: number, end: number, etag?: string): Promise<Uint8Array | undefined> {
    const object = this.objects.get(key);
    return etag === undefined || etag === object?.etag ? object?.bytes.slice(start, end) : undefined;
  }

  async stat(key: string): Promise<StoredObject | undefined> {
    const object = this.objects.get(key);
    return object && { key, size: object.bytes.length, etag: object.etag };
  }

  async *list(folder: string, skip?: Skip): AsyncIterable<StoredObject> {
    for (const key of this.keysIn(folder)) {
      const object = await this.stat(key);
      if (object && !isSkipped(key, folder, skip)) yield object;
    }
  }

  async children(folder: string): Promise<string[] | undefined> {
    const names = new Set(this.keysIn(folder).map((key) => key.slice(folder.length).split("/", 1)[0]));
    return names.size > 0 ? [...names] : undefined;
  }

  async put(key: string, body: Body): Promise<void> {
    const chunks: Uint8Array[] = [];
    if (body instanceof Uint8Array) chunks.push(body);
    else for await (const chunk of body) chunks.push(chunk);
    this.objects.set(key, { bytes: new Uint8Array(Buffer.concat(chunks)), etag: String(++this.writes) });
  }

  async create(key: string, bytes: Uint8Array): Promise<boolean> {
    if (this.objects.has(key)) return false;
    await this.put(key, bytes);
    return true;
  }

  async move(from: string, to: string): Promise<boolean> {
    const object = this.objects.get(from);
    if (!object) return false;
    this.objects.delete(from);
    this.objects.set(to, object);
    return true;
  }

  async delete(key: string): Promise<void> {
    this.objects.delete(key);
  }

  async deleteFolder(folder: string): Promise<void> {
    for (const key of this.keysIn(folder)) this.objects.delete(key);
  }

  private keysIn(folder: string): string[] {
    return [...this.objects.keys()].filter((key) => key.startsWith(folder)).sort();
  }
}
