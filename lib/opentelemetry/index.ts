export { traceListeners, type TraceOptions } from './trace-listeners';
