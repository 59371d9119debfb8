import { summarizeError } from './error-text';
import type { Logger } from './log';

/** One line of the log. */
export interface LogEntry {
  readonly level: keyof Logger;
  /** A sentence. If there is an `error`, it has no full stop, since the error's message follows. */
  readonly text: string;
  readonly error?: unknown;
}

/** The entries that were like one already logged, and have been held back since. */
interface Repeats {
  readonly topic: string;
  readonly timer: NodeJS.Timeout;
  count: number;
  latest: LogEntry;
}

const REPEAT_INTERVAL_MS = 60_000;
/** Errors that all differ, say by a name in their message, must not flood the log either. */
const MAX_KINDS_PER_TOPIC = 10;

/** Writes to the user's logger, and keeps an outage from flooding it. */
export class ThrottledLog {
  private readonly repeatsByKind = new Map<string, Repeats>();

  /** Without a logger it writes to the console, which then gets each error as it is. */
  constructor(private readonly logger?: Logger) {}

  /** Logs the entry now. It never throws. */
  write(entry: LogEntry): void {
    if (this.logger === undefined) return writeToConsole(entry);
    const argument = toArgument(entry);
    try {
      this.logger[entry.level](argument);
    } catch (loggerError) {
      console.error('%s', '[earshot] The logger has failed to log this:', argument, loggerError);
    }
  }

  /**
   * Logs the entry now, unless one with the same topic and a like error was logged in the last
   * minute. Such repeats are counted, and logged as one line at the end of that minute.
   */
  writeThrottled(topic: string, entry: LogEntry): void {
    const kind = this.kindOf(topic, entry.error);
    const repeats = this.repeatsByKind.get(kind);
    if (repeats !== undefined) {
      repeats.count++;
      repeats.latest = entry;
      return;
    }
    const timer = setInterval(() => this.endInterval(kind), REPEAT_INTERVAL_MS).unref();
    this.repeatsByKind.set(kind, { topic, timer, count: 0, latest: entry });
    this.write(entry);
  }

  /** Logs the repeats that are still held back. Call it when closing. */
  flush(): void {
    for (const repeats of this.repeatsByKind.values()) {
      clearInterval(repeats.timer);
      if (repeats.count > 0) this.writeRepeats(repeats);
    }
    this.repeatsByKind.clear();
  }

  /** Errors are alike if they differ only in words that have a digit or an "@", such as ids. */
  private kindOf(topic: string, error: unknown): string {
    const words = summarizeError(error).split(' ');
    const kind = [topic, ...words.filter((word) => !/[\d@]/.test(word))].join(' ');
    if (this.repeatsByKind.has(kind)) return kind;
    const ofTopic = [...this.repeatsByKind.values()].filter((each) => each.topic === topic);
    return ofTopic.length < MAX_KINDS_PER_TOPIC ? kind : topic;
  }

  private endInterval(kind: string): void {
    const repeats = this.repeatsByKind.get(kind)!;
    if (repeats.count > 0) {
      this.writeRepeats(repeats);
      return;
    }
    clearInterval(repeats.timer);
    this.repeatsByKind.delete(kind);
  }

  private writeRepeats(repeats: Repeats): void {
    const { count, latest } = repeats;
    repeats.count = 0;
    this.write({ ...latest, text: `${count} more like this in the last minute. ${latest.text}` });
  }
}

function writeToConsole({ level, text, error }: LogEntry): void {
  if (error === undefined) console[level]('%s', `[earshot] ${text}`);
  else console[level]('%s', `[earshot] ${text}:`, error);
}

function toArgument({ text, error }: LogEntry): Error | string {
  if (error === undefined) return `[earshot] ${text}`;
  const logged = new Error(`[earshot] ${text}: ${summarizeError(error)}`, { cause: error });
  // The frames of this call say nothing. Those that matter are the cause's.
  logged.stack = `Error: ${logged.message}`;
  // By default winston writes only the enumerable properties.
  return Object.defineProperty(logged, 'message', { enumerable: true });
}
