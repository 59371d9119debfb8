import { core } from '../core';
import { cleanUps } from './clean-up';

/**
 * Clears global listeners, configuration, stubs and recordings.
 * @example afterEach(reset);
 */
export function reset(): void {
  // Newest first, so that stubs of stubs come off in order.
  for (const cleanUp of [...cleanUps].reverse()) cleanUp();
  core.unsubscribeAll('global');
  core.configure({
    broadcasters: undefined,
    defaultPrefix: undefined,
    onError: undefined,
    onUnheard: undefined,
  });
}
