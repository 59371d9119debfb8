export interface Order {
  id: number;
  item: string;
  status: 'placed' | 'shipped' | 'cancelled';
}

/** Stands in for a database. */
export class Orders {
  readonly #rows = new Map<number, Order>();

  insert(item: string, status: Order['status'] = 'placed'): Order {
    const order = { id: this.#rows.size + 1, item, status };
    this.#rows.set(order.id, order);
    return order;
  }

  find(id: number): Order | undefined {
    return this.#rows.get(id);
  }
}
