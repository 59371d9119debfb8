import { check, rule } from '../util/checks';
import { describe, truncate } from '../util/describe';
import { isFunction } from '../util/values';
import {
  BROADCASTER,
  describeDelivery,
  validateDelivery,
  type Broadcaster,
  type Delivery,
} from './broadcaster';
import { inline } from './inline';

const MAX_LINE = 1000;
const ARGUMENT_DEPTH = 3;
const LOGGER = rule('an object with an info method', (value) => isFunction(value?.info));

/**
 * A broadcaster that logs one line for each call of a listener, and then lets another broadcaster
 * make the call. The line shows the event's arguments, including any passwords in them.
 * @example configure({ broadcasters: { default: new LoggerBroadcaster(console) } });
 */
export class LoggerBroadcaster implements Broadcaster {
  readonly #logger: { info(line: string): unknown };
  readonly #inner: Broadcaster;

  /**
   * Creates a broadcaster that passes one line to `logger.info` for each call of a listener. The
   * line shows the event's arguments, including any passwords in them. The broadcaster `inner` then
   * makes the call, by default at once.
   * @example configure({ broadcasters: { default: new LoggerBroadcaster(console) } });
   */
  constructor(logger: { info(line: string): unknown }, inner: Broadcaster = inline) {
    check('The logger', logger, LOGGER);
    check('The broadcaster', inner, BROADCASTER);
    this.#logger = logger;
    this.#inner = inner;
  }

  /** Logs one call of a listener, passes it to the inner broadcaster, and returns the result. */
  broadcast(delivery: Delivery): unknown {
    const args = describe(delivery.args, ARGUMENT_DEPTH);
    const line = `[earshot] ${describeDelivery(delivery)} with ${args}`;
    this.#logger.info(truncate(line, MAX_LINE - '...'.length));
    return this.#inner.broadcast(delivery);
  }

  /** Throws if the inner broadcaster refuses this listener. */
  validate(listener: object): void {
    this.#inner.validate?.(listener);
  }

  /** Throws if the inner broadcaster refuses this call of a listener. It logs nothing. */
  validateDelivery(delivery: Delivery): void {
    validateDelivery(this.#inner, delivery);
  }
}
