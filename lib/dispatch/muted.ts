import { runInScope } from './scope';

/** Drops the block's broadcasts, except for `immediate` subscriptions. Returns what the block returns. */
export const muted = <T>(block: () => T): T =>
  runInScope({ receive: (message) => !message.urgent }, block);
