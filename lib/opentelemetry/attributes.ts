import type { Attributes } from '@opentelemetry/api';
import type { CallSource, ListenerCall } from '../core/broadcasters/interceptors';
import { nameOf } from '../core/util/describe';
import { isObject, isString } from '../core/util/values';

// The names follow OpenTelemetry's semantic conventions for messaging. An event is a destination,
// and a listener is a subscription to it.

/** The name and options of the histogram of listener durations. */
export const DURATION_METRIC = {
  name: 'messaging.process.duration',
  options: {
    description: 'How long a listener or a handler took.',
    unit: 's',
    advice: {
      explicitBucketBoundaries: [
        0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10,
      ],
    },
  },
};

/** Returns the span name for a listener call. */
export function spanNameOf({ event }: ListenerCall): string {
  return `process ${event}`;
}

/** Returns the attributes for both the span and the metric. All have low cardinality, so no ids. */
export function sharedAttributes(call: ListenerCall, { job }: CallSource): Attributes {
  return {
    'messaging.system.name': 'earshot',
    // The conventions have deprecated this name, but users' dashboards may rely on it.
    'messaging.system': 'earshot',
    'messaging.operation.name': 'process',
    'messaging.operation.type': 'process',
    'messaging.destination.name': call.event,
    'messaging.destination.subscription.name': job?.listener ?? nameOf(call.listener),
    'earshot.mode': call.mode,
  };
}

/** Returns the attributes that go only on the span. */
export function spanAttributes(call: ListenerCall, { job }: CallSource): Attributes {
  const { listener, method, publisher } = call;
  const owner = nameOf(listener);
  const attributes: Attributes = { 'code.function.name': method ? `${owner}.${method}` : owner };
  if (publisher !== undefined) attributes['earshot.publisher'] = nameOf(publisher);
  if (isString(job?.id)) attributes['messaging.message.id'] = job.id;
  return attributes;
}

/** Returns the attributes that mark a span or a measurement as failed. */
export function errorAttributes(error: unknown): Attributes {
  return { 'error.type': isObject(error) ? nameOf(error) : '_OTHER' };
}
