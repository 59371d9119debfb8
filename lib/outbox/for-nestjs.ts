// All that `nestjs/` may use of this entry.
export type { OutboxOptions } from './options';
export { Outbox, verifyOpener } from './outbox';
export { isMissingTable } from './sql/errors';
export type { Open } from './transactions/transact';
