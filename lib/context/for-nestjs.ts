// The only parts of this entry that `nestjs/` may import.
export { captureStorages, parseStorages } from './carry-context';
