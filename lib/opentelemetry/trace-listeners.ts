/// <reference lib="esnext.disposable" preserve="true" />
import type * as OpenTelemetry from '@opentelemetry/api';
import { addInterceptor } from '../core/broadcasters/interceptors';
import { core } from '../core/operations';
import { checkOptions } from '../core/util/checks';
import { loadPeer, undoOnce } from '../core/util/runtime';
import { RULES, type TraceOptions } from './options';
import { Tracing } from './tracing';

/**
 * Gives each call of a listener a span, and records its duration. The span is a child of the one
 * that was active at the broadcast, wherever the call is made. Returns a function that ends this.
 * @example traceListeners(); // at start-up, in the application and in its workers
 */
export function traceListeners(options: TraceOptions = {}): (() => void) & Disposable {
  checkOptions(options, RULES);
  const tracing = new Tracing(loadApi(), options);
  const stopObserving = core.observeProcess(tracing);
  const removeInterceptor = addInterceptor(tracing);

  return undoOnce(() => {
    removeInterceptor();
    stopObserving();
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
