export type { ContextStorage } from '../core/util/async-context';
export { carryContext } from './carry-context';
