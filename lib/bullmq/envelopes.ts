import type { Delivery } from '../core/broadcasters/broadcaster';
import { isPublisher } from '../core/conventions/brands';
import { isObject, isRevoked } from '../core/util/values';

interface Envelope {
  readonly args: unknown;
}

/** A delivery's arguments, with the publisher taken out of an envelope or a batch of envelopes. */
export function withoutPublisher({ args, event }: Delivery): readonly unknown[] {
  if (args.length !== 1) return args;
  const isEnvelope = (value: unknown): value is Envelope => isEnvelopeOf(event, value);
  const strip = (envelope: Envelope): object => ({ event, args: envelope.args });

  const [only] = args;
  if (isRevoked(only)) return args;
  if (isEnvelope(only)) return [strip(only)];
  const isBatch = Array.isArray(only) && isEnvelope(only[0]) && only.every(isEnvelope);
  return isBatch ? [only.map(strip)] : args;
}

// It reads descriptors, because a getter of the user's is to run only once.
function isEnvelopeOf(event: string, value: unknown): boolean {
  if (!isObject(value) || isRevoked(value)) return false;
  const read = (key: string): unknown => Object.getOwnPropertyDescriptor(value, key)?.value;
  if (read('event') !== event) return false;
  // A held broadcast's publisher may be a draft of Immer's that has been finished since.
  const publisher = read('publisher');
  const hasPublisher = isRevoked(publisher) || isPublisher(publisher);
  return hasPublisher && Object.keys(value).join() === 'event,args,publisher';
}
