import { configure } from '../configuration';
import { globalListeners } from '../publisher/global-listeners';
import { cleanUps } from './clean-up';

/**
 * Clears global listeners, configuration, stubs and recordings.
 * @example afterEach(reset);
 */
export function reset(): void {
  // Newest first, so that stubs of stubs come off in order.
  for (const cleanUp of [...cleanUps].reverse()) cleanUp();
  globalListeners.clear();
  configure({
    broadcasters: undefined,
    defaultPrefix: undefined,
    onError: undefined,
    onUnheard: undefined,
  });
}
