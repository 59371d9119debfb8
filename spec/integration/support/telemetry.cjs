// Starts the real OpenTelemetry SDK in this process, with exporters that keep all in memory.
const { createRequire } = require('node:module');
const { join } = require('node:path');

const tool = createRequire(join(__dirname, '../tools/tracing/package.json'));
const api = require('@opentelemetry/api');

function startSdk() {
  const traces = tool('@opentelemetry/sdk-trace-base');
  const metrics = tool('@opentelemetry/sdk-metrics');
  const { AsyncLocalStorageContextManager } = tool('@opentelemetry/context-async-hooks');
  const exporter = new traces.InMemorySpanExporter();
  const spanProcessors = [new traces.SimpleSpanProcessor(exporter)];
  const reader = new metrics.PeriodicExportingMetricReader({
    exporter: new metrics.InMemoryMetricExporter(),
  });
  const tracerProvider = new traces.BasicTracerProvider({ spanProcessors });
  const meterProvider = new metrics.MeterProvider({ readers: [reader] });

  api.context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  api.propagation.setGlobalPropagator(
    new (tool('@opentelemetry/core').W3CTraceContextPropagator)(),
  );
  api.trace.setGlobalTracerProvider(tracerProvider);
  api.metrics.setGlobalMeterProvider(meterProvider);

  return {
    tracerProvider,
    meterProvider,
    spans: () => exporter.getFinishedSpans().map(toPlain),
    async metrics() {
      const { resourceMetrics } = await reader.collect();
      return resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    },
    stop() {
      for (const part of [api.context, api.propagation, api.trace, api.metrics]) part.disable();
      return meterProvider.shutdown();
    },
  };
}

function toPlain(span) {
  const { name, kind, attributes, status, events, duration } = span;
  const { traceId, spanId } = span.spanContext();
  const parentId = span.parentSpanContext?.spanId;
  const seconds = duration[0] + duration[1] / 1e9;
  const links = span.links.map(({ context }) => context.spanId);
  return { name, links, kind, attributes, status, events, seconds, traceId, spanId, parentId };
}

/** Runs the work in a new span of that name. */
const inSpan = (name, work) =>
  api.trace.getTracer('spec').startActiveSpan(name, async (span) => {
    try {
      return await work();
    } finally {
      span.end();
    }
  });

module.exports = { startSdk, inSpan };
