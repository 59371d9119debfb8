export { OutcomeError } from '../core/conventions/results';
export { compose, type Composed } from './compose';
export { lax, strict, type Lax } from './lax';
export { listen } from './listen';
export { outcome } from './outcome';
export { stream, waitFor } from './waiting';
