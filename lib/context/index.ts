export type { ContextStorage } from '../core/toolkit/carried';
export { carryContext } from './carry-context';
