import {
  validateDelivery,
  withKind,
  type Broadcaster,
  type Delivery,
} from '../core/broadcasters/broadcaster';
import { core } from '../core/operations';

/**
 * Stands for a broadcaster whose name isn't configured yet. Listeners are subscribed before any
 * `onModuleInit`, and in a hybrid application even earlier, so `configure` may be called after that.
 */
export class NamedBroadcaster implements Broadcaster {
  /** A function for each delivery that waits for the name. It is `undefined` once none may wait. */
  private waiting: (() => void)[] | undefined = [];

  constructor(
    private readonly name: string,
    private readonly listener: object,
  ) {}

  validateDelivery(delivery: Delivery): void {
    validateDelivery(core.findBroadcaster(this.name), delivery);
  }

  broadcast(delivery: Delivery): unknown {
    const deliver = (): unknown => core.resolveBroadcaster(this.name).broadcast(delivery);
    const { waiting } = this;
    const mayWait = waiting !== undefined && core.findBroadcaster(this.name) === undefined;
    if (!mayWait) return deliver();
    const waited = new Promise<void>((resolve) => waiting.push(resolve));
    // No caller may await this, since the start that ends the wait could depend on that caller.
    return withKind('background', waited.then(deliver));
  }

  /** Makes the deliveries that have waited. If the name is still unknown, each fails. */
  stopWaiting(): void {
    for (const resume of this.waiting ?? []) resume();
    this.waiting = undefined;
  }

  /** Throws if the name is still unknown, or if its broadcaster refuses the listener. */
  check(): void {
    core.resolveBroadcaster(this.name).validate?.(this.listener);
  }
}
