export { assertBroadcast, assertNoBroadcast } from './assert';
export { fakeAsync, inlineAsync } from './async-stand-ins';
export type { ExpectedBroadcast } from './expected-types';
export { record, startRecording, type RecordedBroadcast, type Recording } from './recording';
export { checkpoint, reset } from './reset';
export { stubPublisher, type MethodStub, type Stub } from './stub-publisher';
export { withoutGlobalListeners } from './without-global-listeners';
