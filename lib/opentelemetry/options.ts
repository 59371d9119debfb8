import type * as OpenTelemetry from '@opentelemetry/api';
import type { ListenerCall } from '../core/broadcasters/interceptors';
import { PREDICATE, rule } from '../core/util/checks';
import { isFunction } from '../core/util/values';

/** The options of `traceListeners`. */
export interface TraceOptions {
  /** Where the spans go; by default, to the global provider. */
  tracerProvider?: OpenTelemetry.TracerProvider | undefined;
  /** Where the durations go; by default, to the global provider. */
  meterProvider?: OpenTelemetry.MeterProvider | undefined;
  /** Whether a job's span is a child of its broadcast's, as by default, or a trace that links to it. */
  jobs?: 'child' | 'link' | undefined;
  /** Picks the calls that get neither a span nor a measurement. */
  ignore?: ((call: ListenerCall) => boolean) | undefined;
}

export const RULES = {
  tracerProvider: rule('a TracerProvider', (value) => isFunction(value?.getTracer)),
  meterProvider: rule('a MeterProvider', (value) => isFunction(value?.getMeter)),
  jobs: rule('"child" or "link"', (value) => value === 'child' || value === 'link'),
  ignore: PREDICATE,
};
