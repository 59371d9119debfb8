export { all, allAsync, type AllResult } from './hooks';
export { around } from './around';
export { bubble, bubbleAsync } from './hooks';
export { collect, collectAsync } from './hooks';
export { filter, filterAsync } from './hooks';
export { first, firstAsync } from './hooks';
