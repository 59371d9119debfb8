export { around } from './around';
export {
  all,
  allAsync,
  bubble,
  bubbleAsync,
  collect,
  collectAsync,
  filter,
  filterAsync,
  first,
  firstAsync,
  type AllResult,
} from './hooks';
