/// <reference lib="esnext.disposable" preserve="true" />
import type { Context, Histogram, Link, MeterProvider, Span, Tracer } from '@opentelemetry/api';
import type * as OpenTelemetry from '@opentelemetry/api';
import {
  addInterceptor,
  type CallSource,
  type Carrier,
  type Interceptor,
  type ListenerCall,
} from '../core/broadcasters/interceptors';
import { core, type CapturedContext, type Observer } from '../core/operations';
import { whenSettled } from '../core/util/async';
import { checkOptions, PREDICATE, rule, toBoolean } from '../core/util/checks';
import { describe } from '../core/util/describe';
import { loadPeer, undoOnce, util } from '../core/util/runtime';
import { isFunction, isObject, isString, isThenable } from '../core/util/values';
import {
  DURATION_METRIC,
  errorAttributes,
  sharedAttributes,
  spanAttributes,
  spanNameOf,
} from './attributes';
import { Gauges, type OutboxWithBacklog, type QueueWithCounts } from './gauges';

/** The options of `traceListeners`. */
export interface TraceOptions {
  /** The provider that gets the spans. By default it is the global one. */
  tracerProvider?: OpenTelemetry.TracerProvider | undefined;
  /** The provider that gets the metrics. By default it is the global one. */
  meterProvider?: OpenTelemetry.MeterProvider | undefined;
  /**
   * With `'child'`, the default, a queued job's span is part of the trace that broadcast the event.
   * With `'link'`, the job starts a new trace, which links to that one.
   */
  jobs?: 'child' | 'link' | undefined;
  /** Gets each call of a listener. If it returns true, that call gets no span, and isn't timed. */
  ignore?: ((call: ListenerCall) => boolean) | undefined;
  /** A `QueueBroadcaster`. The numbers from its `counts()` are then reported as gauges. */
  queue?: QueueWithCounts | undefined;
  /** An `Outbox`. The numbers from its `backlog()` are then reported as gauges. */
  outbox?: OutboxWithBacklog | undefined;
}

const RULES = {
  tracerProvider: rule('a TracerProvider', (value) => isFunction(value?.getTracer)),
  meterProvider: rule('a MeterProvider', (value) => isFunction(value?.getMeter)),
  jobs: rule('"child" or "link"', (value) => value === 'child' || value === 'link'),
  ignore: PREDICATE,
  queue: rule('a QueueBroadcaster', (value) => isFunction(value?.counts)),
  outbox: rule('an Outbox', (value) => isFunction(value?.backlog)),
};

/**
 * Gives each call of a listener an OpenTelemetry span, and records its duration. By default the
 * span is a child of the one that was active at the broadcast, even on a queue's worker. Returns a
 * function that turns this off.
 * @example traceListeners(); // at start-up, in the application and in its workers
 */
export function traceListeners(options: TraceOptions = {}): (() => void) & Disposable {
  checkOptions(options, RULES);
  const { queue, outbox, meterProvider } = options;
  const api = loadApi();
  const getMeterProvider = (): MeterProvider => meterProvider ?? api.metrics.getMeterProvider();
  const gauges = queue || outbox ? new Gauges(getMeterProvider, queue, outbox) : undefined;
  const tracing = new Tracing(api, options);
  const stopObserving = core.observeProcess(tracing);
  const removeInterceptor = addInterceptor(tracing);

  return undoOnce(() => {
    removeInterceptor();
    stopObserving();
    gauges?.stop();
  });
}

function loadApi(): typeof OpenTelemetry {
  const load = (): typeof OpenTelemetry => require('@opentelemetry/api');
  const api = loadPeer('earshot/opentelemetry', '@opentelemetry/api', load);
  if (api.metrics !== undefined) return api;
  throw new Error(
    'earshot/opentelemetry needs @opentelemetry/api 1.3 or later. ' +
      'Install it with: npm install @opentelemetry/api@1',
  );
}

/** Carries each broadcast's trace to the calls that it causes, and gives each call a span. */
class Tracing implements Observer, Interceptor {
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
