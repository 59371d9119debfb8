export { assertBroadcast, assertNoBroadcast } from './assert';
export { fakeAsync, inlineAsync } from './isolation';
export type { ExpectedBroadcast } from './expectation';
export { record, startRecording, type RecordedBroadcast, type Recording } from './recording';
export { checkpoint, reset } from './isolation';
export { stubPublisher, type MethodStub, type Stub } from './stub-publisher';
export { withoutGlobalListeners } from './isolation';
