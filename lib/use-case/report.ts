import { check, rule } from '../core/util/checks';
import { isFunction } from '../core/util/values';

/**
 * Describes one run of a use case. `run()` resolves with it, and the listeners of `success` and
 * `failure` get it.
 */
export interface Report<Payload = any> {
  /** A UUID, which is new for each run. */
  readonly id: string;
  /** The use case's name. It is the name of the class, unless you override `reportName()`. */
  readonly name: string;
  /** It is `true` if `strategy` returned `this.success()`, and `false` for `this.failure()`. */
  readonly succeeded: boolean;
  /** The code for programs that `strategy` gave, such as `'expired'`, or `undefined`. */
  readonly reason: string | undefined;
  /** The text for people that `strategy` gave, or `undefined`. */
  readonly message: string | undefined;
  /** How long `strategy` took, in milliseconds. */
  readonly duration: number;
  /** When `strategy` ended, in milliseconds since 1970. */
  readonly timestamp: number;
  /**
   * The key for a message broker. By default it is the use case's name, a dot and the event, such
   * as `ResetPassword.success`.
   */
  readonly routingKey: string;
  /** What the use case's method `payload()` returned. It is `{}` by default. */
  readonly payload: Payload;
}

/** The two events that every use case has, `success` and `failure`. */
export interface UseCaseEvents<Payload = any> {
  /** The use case's `strategy` returned `this.success()`. */
  success(report: Report<Payload>): void;
  /** The use case's `strategy` returned `this.failure()`. */
  failure(report: Report<Payload>): void;
}

/**
 * Where `forwardTo` sends reports. It is a message broker's client, or a small adapter around one.
 */
export interface Sink {
  /** Sends one report. If it returns a promise, the use case's `run()` awaits that. */
  publish(
    message: Report,
    properties: {
      /** The report's `id`, a UUID that is new for each run. */
      messageId: string;
      /** The report's `routingKey`, such as `ResetPassword.success`. */
      routingKey: string;
      /** When the use case's `strategy` ended, in milliseconds since 1970. */
      timestamp: number;
    },
  ): unknown;
}

const SINK = rule('an object with a publish method', (value) => isFunction(value?.publish));

/**
 * Returns a listener that passes each report of a use case to `sink.publish`. Use it to send the
 * reports to a message broker.
 * @example
 * const sink: Sink = { publish: (report, { routingKey }) => broker.send(routingKey, report) };
 * UseCase.subscribe(forwardTo(sink));
 */
export function forwardTo(sink: Sink): {
  /** Sends the report of a run that succeeded to `sink.publish`. */
  success(report: Report): Promise<void>;
  /** Sends the report of a run that failed to `sink.publish`. */
  failure(report: Report): Promise<void>;
} {
  check('The sink', sink, SINK);
  const forward = async (report: Report): Promise<void> => {
    await sink.publish(report, {
      messageId: report.id,
      routingKey: report.routingKey,
      timestamp: report.timestamp,
    });
  };
  return { success: forward, failure: forward };
}
