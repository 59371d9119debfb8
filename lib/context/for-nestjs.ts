// All that `nestjs/` may use of this entry.
export { captureStorages, parseStorages } from './carry-context';
