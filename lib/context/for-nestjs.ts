// All that `nestjs/` may use of this entry.
export { captureStorages, readStorages } from './storages';
