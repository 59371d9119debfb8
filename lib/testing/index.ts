export { assertBroadcast, assertNoBroadcast } from './assert';
export type { ExpectedBroadcast } from './expectation';
export { checkpoint, fakeAsync, inlineAsync, reset, withoutGlobalListeners } from './isolation';
export { record, startRecording, type RecordedBroadcast, type Recording } from './recording';
export { stubPublisher, type MethodStub, type Stub } from './stub-publisher';
