import { check, rule } from '../core/util/checks';
import { isFunction } from '../core/util/values';

/** The result of running a use case. */
export interface Report<Payload = any> {
  /** A UUID, new for each run. */
  readonly id: string;
  readonly name: string;
  readonly succeeded: boolean;
  readonly reason: string | undefined;
  readonly message: string | undefined;
  /** How long the strategy took, in milliseconds. */
  readonly duration: number;
  /** When the strategy ended, in milliseconds since 1970. */
  readonly timestamp: number;
  readonly routingKey: string;
  readonly payload: Payload;
}

/** The events of every use case. */
export interface UseCaseEvents<Payload = any> {
  success(report: Report<Payload>): void;
  failure(report: Report<Payload>): void;
}

/** A message broker's client, or a small adapter around one. */
export interface Sink {
  /** Sends one report. A promise is awaited by `run()`. */
  publish(
    message: Report,
    properties: {
      messageId: string;
      routingKey: string;
      timestamp: number;
    },
  ): unknown;
}

const SINK = rule('an object with a publish method', (value) => isFunction(value?.publish));

/**
 * A listener that hands each report to the sink.
 * @example UseCase.subscribe(forwardTo({ publish: (report, { routingKey }) => broker.send(routingKey, report) }));
 */
export function forwardTo(sink: Sink): {
  success(report: Report): Promise<void>;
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
