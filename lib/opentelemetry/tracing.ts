import type { Context, Histogram, Link, MeterProvider, Span, Tracer } from '@opentelemetry/api';
import type * as OpenTelemetry from '@opentelemetry/api';
import type {
  CallSource,
  Carrier,
  Interceptor,
  ListenerCall,
} from '../core/broadcasters/interceptors';
import type { CapturedContext, Observer } from '../core/operations';
import { whenSettled } from '../core/util/async';
import { toBoolean } from '../core/util/checks';
import { describe } from '../core/util/describe';
import { util } from '../core/util/runtime';
import { isObject, isString, isThenable } from '../core/util/values';
import {
  DURATION_METRIC,
  errorAttributes,
  sharedAttributes,
  spanAttributes,
  spanNameOf,
} from './conventions';
import type { TraceOptions } from './options';

/** Carries each broadcast's trace to the calls that it causes, and gives each call a span. */
export class Tracing implements Observer, Interceptor {
  private readonly tracer: Tracer;
  private meter: { provider: MeterProvider; durations: Histogram } | undefined;

  constructor(
    private readonly api: typeof OpenTelemetry,
    private readonly options: TraceOptions,
  ) {
    this.tracer = (options.tracerProvider ?? api.trace).getTracer('earshot');
  }

  captureContext(): CapturedContext {
    const { context } = this.api;
    const captured = context.active();
    return {
      run: (work) => (captured === context.active() ? work() : context.with(captured, work)),
    };
  }

  inject(carrier: Carrier): void {
    this.api.propagation.inject(this.api.context.active(), carrier);
  }

  aroundCall(call: ListenerCall, next: () => unknown, source: CallSource): unknown {
    const { context, trace, SpanKind } = this.api;
    const { parent, links } = this.parentAndLinksOf(source);
    const isIgnored = toBoolean('"ignore"', this.options.ignore?.(call));
    if (isIgnored) return context.with(parent, next);

    const shared = sharedAttributes(call, source);
    const attributes = { ...shared, ...spanAttributes(call, source) };
    const isInline = call.mode === 'inline';
    const kind = isInline ? SpanKind.INTERNAL : SpanKind.CONSUMER;
    const span = this.tracer.startSpan(spanNameOf(call), { kind, attributes, links }, parent);
    const startedAt = performance.now();

    // Background and queued calls await any thenable anyway, so a lazy one is started inside the
    // span.
    const makeCall = isInline ? next : () => toPromiseIfThenable(next());
    const work = (): unknown => context.with(trace.setSpan(parent, span), makeCall);
    return whenSettled(work, (settlement) => {
      const seconds = (performance.now() - startedAt) / 1000;
      const failureAttributes = settlement.hasFailed
        ? errorAttributes(settlement.error)
        : undefined;
      if (settlement.hasFailed) this.recordError(span, settlement.error);
      span.end();
      this.durations().record(seconds, { ...shared, ...failureAttributes }, parent);
    });
  }

  private parentAndLinksOf({ job }: CallSource): { parent: Context; links: Link[] } {
    const { context, propagation, trace } = this.api;
    const isLinked = job !== undefined && this.options.jobs === 'link';
    const active = isLinked ? trace.deleteSpan(context.active()) : context.active();
    if (!isObject(job?.carrier)) return { parent: active, links: [] };

    const headers = Object.entries(job.carrier).filter(([, value]) => isString(value));
    const carried = propagation.extract(active, Object.fromEntries(headers));
    const broadcast = trace.getSpanContext(carried);
    if (!isLinked || broadcast === undefined) return { parent: carried, links: [] };
    return { parent: trace.deleteSpan(carried), links: [{ context: broadcast }] };
  }

  private recordError(span: Span, error: unknown): void {
    const isError = util?.types.isNativeError(error) ?? error instanceof Error;
    const message = isError ? String((error as Error).message) : describe(error, 0);
    span.recordException(isError ? (error as Error) : message);
    span.setAttributes(errorAttributes(error));
    span.setStatus({ code: this.api.SpanStatusCode.ERROR, message });
  }

  // The provider is looked up on each call, because a meter that was created before the SDK started
  // never records anything.
  private durations(): Histogram {
    const provider = this.options.meterProvider ?? this.api.metrics.getMeterProvider();
    if (this.meter?.provider !== provider) {
      const meter = provider.getMeter('earshot');
      this.meter = {
        provider,
        durations: meter.createHistogram(DURATION_METRIC.name, DURATION_METRIC.options),
      };
    }
    return this.meter.durations;
  }
}

function toPromiseIfThenable(result: unknown): unknown {
  return isThenable(result) ? Promise.resolve(result) : result;
}
