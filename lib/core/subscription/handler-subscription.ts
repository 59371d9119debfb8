import { isString, type Callable } from '../support/values';
import { EventFilter } from './selection';
import { Subscription } from './subscription';

/** The subscription of a function, made by `on` or `once`. */
export class HandlerSubscription extends Subscription {
  get isHandler(): boolean {
    return true;
  }

  protected functionFor(handler: object): Callable {
    return handler as Callable;
  }

  /** Stops hearing one event, and is removed if that was its last. */
  dropEvent(event: string): void {
    const { events } = this;
    if (events instanceof EventFilter) events.exclude(event);
    const wasLast = isString(events) ? events === event : events?.isEmpty;
    if (wasLast) this.remove();
  }
}
