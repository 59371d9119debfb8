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

/** Logs each delivery on one bounded line through `logger.info`, then passes it to `inner`. */
export class LoggerBroadcaster implements Broadcaster {
  readonly #logger: { info(line: string): unknown };
  readonly #inner: Broadcaster;

  constructor(logger: { info(line: string): unknown }, inner: Broadcaster = inline) {
    check('The logger', logger, LOGGER);
    check('The broadcaster', inner, BROADCASTER);
    this.#logger = logger;
    this.#inner = inner;
  }

  /** Logs the delivery, and returns what the inner broadcaster does. */
  broadcast(delivery: Delivery): unknown {
    const args = describe(delivery.args, ARGUMENT_DEPTH);
    const line = `[earshot] ${describeDelivery(delivery)} with ${args}`;
    this.#logger.info(truncate(line, MAX_LINE - '...'.length));
    return this.#inner.broadcast(delivery);
  }

  /** Refuses the listeners that the inner broadcaster refuses. */
  validate(listener: object): void {
    this.#inner.validate?.(listener);
  }

  /** Refuses the deliveries that the inner broadcaster refuses. It logs nothing. */
  validateDelivery(delivery: Delivery): void {
    validateDelivery(this.#inner, delivery);
  }
}
