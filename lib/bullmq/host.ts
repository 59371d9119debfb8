import type { Storages } from '../core/util/async-context';
import type { Roster } from './roster';

/**
 * What a framework's application gives its queue and its worker. Such a queue is made before its
 * listeners are known, and in tests too, so it connects only for its first job.
 */
export interface Host {
  /** Takes the place of the option `listeners`. */
  readonly roster: Roster;
  /** What jobs carry besides the storages of `carryContext`. */
  readonly storages: Storages;
}
