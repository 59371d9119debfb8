// For Vitest 5. This is an ES module because Vitest's types can't be augmented from CommonJS.
import type { BroadcastMatchers } from './broadcast-matchers.js';

// @ts-expect-error it isn't installed here
declare module 'vitest' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type
  interface Matchers extends BroadcastMatchers {}
}
