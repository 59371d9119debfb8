import { core } from '../core/operations';
import { pendingCleanups } from './clean-up';

/**
 * Clears global listeners, configuration, stubs and recordings.
 * @example afterEach(reset);
 */
export function reset(): void {
  runCleanupsExcept(new Set());
  core.unsubscribeAll('global');
  core.configure({
    broadcasters: undefined,
    defaultPrefix: undefined,
    maxHandlers: undefined,
    onError: undefined,
    onUnheard: undefined,
  });
}

/**
 * Returns a function that puts global listeners and configuration back as they are now, and ends
 * the stubs and recordings started since. Unlike `reset`, it keeps an application's start-up
 * wiring.
 * @example afterEach(checkpoint());
 */
export function checkpoint(): () => void {
  const earlier = new Set(pendingCleanups);
  const restoreConfiguration = core.saveConfiguration();
  const restoreListeners = core.saveGlobalSubscriptions();
  return () => {
    runCleanupsExcept(earlier);
    restoreConfiguration();
    restoreListeners();
  };
}

function runCleanupsExcept(kept: ReadonlySet<() => void>): void {
  // The newest runs first, so that a stub on top of another stub is restored before it.
  for (const cleanup of [...pendingCleanups].reverse()) {
    if (!kept.has(cleanup)) cleanup();
  }
}
