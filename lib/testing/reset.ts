import { core } from '../core/operations';
import { cleanUps } from './clean-up';

/**
 * Clears global listeners, configuration, stubs and recordings.
 * @example afterEach(reset);
 */
export function reset(): void {
  cleanUpExcept(new Set());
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
  const earlier = new Set(cleanUps);
  const restoreConfiguration = core.saveConfiguration();
  const restoreListeners = core.saveGlobalSubscriptions();
  return () => {
    cleanUpExcept(earlier);
    restoreConfiguration();
    restoreListeners();
  };
}

function cleanUpExcept(kept: ReadonlySet<() => void>): void {
  // Newest first, so that stubs of stubs come off in order.
  for (const cleanUp of [...cleanUps].reverse()) {
    if (!kept.has(cleanUp)) cleanUp();
  }
}
