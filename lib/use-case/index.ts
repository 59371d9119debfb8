export { OutcomeError } from '../core/toolkit/outcome-error';
export { forwardTo, type Sink } from './forward-to';
export type { Report, UseCaseEvents } from './report';
export { UseCase, type Outcome } from './use-case';
