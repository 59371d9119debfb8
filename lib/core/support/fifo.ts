/** First in, first out, in constant time: shifting a long array is not. */
export class Fifo<T> {
  readonly #items = new Map<number, T>();
  #first = 0;

  get size(): number {
    return this.#items.size;
  }

  push(item: T): void {
    this.#items.set(this.#first + this.size, item);
  }

  /** Takes the oldest item. There must be one. */
  shift(): T {
    const item = this.#items.get(this.#first)!;
    this.#items.delete(this.#first);
    this.#first++;
    return item;
  }
}
