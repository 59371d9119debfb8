export { assertBroadcast, assertNoBroadcast } from './assert';
export { fakeAsync, inlineAsync } from './async-stand-ins';
export type { ExpectedBroadcast } from './expectation';
export { record, startRecording, type RecordedBroadcast, type Recording } from './recording';
export { reset } from './reset';
export { stubPublisher, type Stub } from './stub-publisher';
