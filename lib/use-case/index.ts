export { OutcomeError } from '../core/conventions/results';
export { forwardTo, type Sink } from './report';
export type { Report, UseCaseEvents } from './report';
export { UseCase, type Outcome } from './use-case';
