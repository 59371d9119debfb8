import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { shared } from '../core/util/shared';

// This file is one folder below dist/ or lib/. A stack names lib/ when source maps are applied.
const packageRoot = join(__dirname, '../..');
// Another copy of the library may make the broadcast that this one records.
const libraryFolders = shared('libraries', new Set<string>())
  .add(dirname(__dirname) + sep)
  .add(join(packageRoot, 'lib') + sep);
const MAX_STACK_FRAMES = 30;

/** The `file:line` of the nearest caller outside the library. */
export function findCallSite(): string {
  // The stack's text is read, not its call sites, because that is where source maps get applied.
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = MAX_STACK_FRAMES;
  const { stack } = new Error();
  Error.stackTraceLimit = limit;

  for (const frame of String(stack).split('\n')) {
    const [, location, line] = /^\s*at (?:.*? \()?(?:async )?(.+?):(\d+):\d+\)?$/.exec(frame) ?? [];
    const file = location?.startsWith('file://') ? fileURLToPath(location) : location;
    if (file && !['node:', ...libraryFolders].some((start) => file.startsWith(start))) {
      return `${file}:${line}`;
    }
  }
  return 'unknown';
}
