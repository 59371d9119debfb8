export { all, allAsync, type AllResult } from './all';
export { around } from './around';
export { bubble, bubbleAsync } from './bubble';
export { collect, collectAsync } from './collect';
export { filter, filterAsync } from './filter';
export { first, firstAsync } from './first';
