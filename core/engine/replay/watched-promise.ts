/** A promise, settled from outside, that knows whether anyone has awaited it. Its rejection is never "unhandled". */
export class WatchedPromise<T> extends Promise<T> {
  watched = false;
  readonly resolve: (value: T) => void;
  readonly reject: (error: unknown) => void;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  constructor() {
    let settle!: Pick<WatchedPromise<T>, "resolve" | "reject">;
    super((resolve, reject) => {
      settle = { resolve, reject };
    });
    this.resolve = settle.resolve;
    this.reject = settle.reject;
    super.then(undefined, () => {});
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise, and `await` calls this on a subclass
  override then<A = T, B = never>(
    onFulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.watched = true;
    return super.then(onFulfilled, onRejected);
  }
}
