export type { TraceOptions } from './trace-listeners';
export { traceListeners } from './trace-listeners';
