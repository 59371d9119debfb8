import { inStartUpContext } from '../core/util/async-context';

/** What is used of OpenTelemetry's context manager. */
interface Tracer {
  active(): { setValue(key: symbol, value: unknown): unknown };
  with<T>(context: unknown, work: () => T): T;
}

// OpenTelemetry's packages find each other through these, whatever their versions.
const TELEMETRY = Symbol.for('opentelemetry.js.api.1');
const SUPPRESS_TRACING = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/**
 * Runs work outside the caller's async context, but in its trace. Within that context, a library
 * may join the work to the caller's transaction, and the caller's blocks would be kept alive.
 */
export function detached<T>(work: () => T): T {
  const tracer = findTracer();
  if (tracer === undefined) return inStartUpContext(work);
  const trace = tracer.active();
  return inStartUpContext(() => tracer.with(trace, work));
}

/** Runs background work without tracing. Otherwise each of its statements would begin a trace. */
export function untraced<T>(work: () => T): T {
  const tracer = findTracer();
  if (tracer === undefined) return work();
  return tracer.with(tracer.active().setValue(SUPPRESS_TRACING, true), work);
}

function findTracer(): Tracer | undefined {
  return Reflect.get(globalThis, TELEMETRY)?.context;
}
