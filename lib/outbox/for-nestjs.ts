// All that `nestjs/` may use of this entry.
export type { OutboxOptions } from './options';
export { Outbox } from './outbox';
export type { OpenTransaction } from './runner';
export { isMissingTable } from './store/errors';
