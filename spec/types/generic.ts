import { Bus, Publisher, type Listener } from 'earshot';
import { listen } from 'earshot/listeners';
import { CancelOrder, is, type OrderEvents } from './support';

// A discriminated union
type Action = { type: 'added'; id: number } | { type: 'renamed'; name: string };
const store = new Bus<{ [A in Action as A['type']]: (action: A) => void }>();
export function forward(action: Action) {
  store.broadcast(action.type, action).publish(action.type, action);
  void store.broadcastAsync(action.type, action);
  // @ts-expect-error it fits none of the events
  store.broadcast(action.type, 7);
  // @ts-expect-error it may be the other event's
  store.broadcast('added', action);
}

// A function that is generic in the events
export function wire<E>(publisher: Publisher<E>, listener: Listener<E>) {
  publisher.subscribe(listener).subscribe(listener, { async: true });
  listen(publisher, listener);
}
export function wireAll<E extends object>(bus: Bus<E>, listeners: Listener<E>[]) {
  for (const listener of listeners) bus.subscribe(listener);
}
export function miswire<E, Other>(publisher: Publisher<E>, listener: Listener<Other>) {
  // @ts-expect-error a listener to other events
  publisher.subscribe(listener);
}
wire(new CancelOrder(), { orderCancelled: (id) => is<number>()(id) });
export function relay<K extends keyof OrderEvents>(event: K, ...args: Parameters<OrderEvents[K]>) {
  new Bus().broadcast(event, ...args);
}

// A base class that is generic in its events
interface JobEvents {
  started(at: Date): void;
}
export class Job<E extends JobEvents> extends Publisher<E> {
  start() {
    this.broadcast('started', new Date());
    void this.broadcastAsync('started', new Date());
    // @ts-expect-error a wrong argument
    this.broadcast('started', 1);
    // @ts-expect-error an event that the base doesn't know
    this.broadcast('finished');
  }
}
export class Task<More> extends Publisher<JobEvents & More> {
  start() {
    this.broadcast('started', new Date());
    // @ts-expect-error a wrong argument
    this.broadcast('started', 1);
    // @ts-expect-error an event that the base doesn't know
    this.broadcast('finished');
  }
}
export class Import extends Task<{ finished(rows: number): void }> {
  finish() {
    this.broadcast('finished', 1).broadcast('started', new Date());
  }
}
new Import().on('started', (at) => is<Date>()(at)).on('finished', (rows) => is<number>()(rows));
