import { addInterceptor } from '../core/broadcasters/interceptors';
import { core } from '../core/operations';
import { andThen, type After } from '../core/util/async';
import { draw } from './draw';
import { Sequence } from './sequence';

/**
 * Runs the block, and returns a Mermaid sequence diagram of who broadcast what to whom in it. For
 * an async block it returns a promise of that. A long run is cut short, and says so.
 * @example console.log(await diagram(() => placeOrder.call(cart)));
 */
export function diagram<T>(block: () => T): After<T, string> {
  const sequence = new Sequence();
  const removeProbe = addInterceptor(sequence);
  const result = core.observe(sequence, block, { onClose: removeProbe });
  return andThen(result, () => draw(sequence));
}
