import { addInterceptor } from '../core/broadcasters/interceptors';
import { core } from '../core/operations';
import { andThen, type After } from '../core/util/async';
import { renderTimeline } from './draw';
import { Timeline } from './sequence';

/**
 * Runs the block, and returns a Mermaid sequence diagram of who broadcast what to whom in it. For
 * an async block it returns a promise of that. A long run is cut short, and says so.
 * @example console.log(await diagram(() => placeOrder.call(cart)));
 */
export function diagram<T>(block: () => T): After<T, string> {
  const timeline = new Timeline();
  const removeInterceptor = addInterceptor(timeline);
  const result = core.observe(timeline, block, { onClose: removeInterceptor });
  return andThen(result, () => renderTimeline(timeline));
}
