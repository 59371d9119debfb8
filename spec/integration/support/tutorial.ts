// Follows the tutorial as a reader would. Each fence of a page is one of these:
//
//   a first line such as `// src/mailer.ts`   a file to save
//   sh                                        commands that must succeed
//   sh fails                                  a command that must fail
//   text                                      what the commands before it print
//   sh worker                                 a command to leave running in a second terminal
//   text worker                               all that the second terminal shows by now
//   sh servers                                skipped, since the specs start servers of their own
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { expect } from 'chai';
import { ROOT, until } from '../../support/helpers';
import { tarball } from './consumer';
import { temporaryFolder } from './processes';
import { COMPILER_TIME_LIMIT } from './sample-project';

/** Shorter than a spec's limit, so that a failure shows what was printed. */
const COMMAND_TIME_LIMIT = COMPILER_TIME_LIMIT / 2;

const linesIn = (text) => text.split('\n').length - 1;

function fencesOf(page) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  const fences = [...text.matchAll(/^```([^\n]*)\n(.*?)^```/gms)];
  return fences.map(({ 1: mark, 2: code, index }) => ({
    mark,
    code,
    line: linesIn(text.slice(0, index)) + 1,
    file: /^\/\/ (\S+\.\w+)\n/.exec(code)?.[1],
  }));
}

/** Leaves out what differs between runs or says nothing: mocha's durations, and empty lines. */
const tidy = (output) => output.replace(/ \(\d+m?s\)$/gm, '').replace(/^\s*\n/gm, '');

/** Matches the output that a page shows, in which `...` stands for one line or more. */
function patternOf(shown) {
  const parts = tidy(shown).split(/^\.\.\.\n/m);
  const escaped = parts.map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new RegExp(`^${escaped.join('(.*\\n)+')}$`);
}

/** An empty folder, and the terminals of a reader who works in it. */
export class Reader {
  folder = temporaryFolder();
  env;
  worker;

  /** `node` is the path of the Node to use. */
  constructor({ node = process.execPath, env = {} }) {
    // `npm run` adds the checkout's programs, which would hide a package that the page forgot.
    const paths = process.env.PATH.split(delimiter).filter((path) => !path.endsWith('.bin'));
    this.env = {
      ...process.env,
      PATH: [dirname(node), ...paths].join(delimiter),
      NODE_ENV: undefined,
      FORCE_COLOR: '0',
      // Mocha's default of two seconds is too short for a busy machine.
      MOCHA_OPTIONS: '--timeout 60000',
      npm_config_prefer_offline: 'true',
      npm_config_audit: 'false',
      npm_config_fund: 'false',
      npm_config_update_notifier: 'false',
      // Otherwise npx would download a package that the page forgot.
      npm_config_yes: 'false',
      // npm's warnings about this machine's settings are no part of a program's output.
      npm_config_loglevel: 'error',
      ...env,
    };
  }

  save(file, code) {
    writeFileSync(join(this.folder, file), code);
  }

  /** Runs commands until one fails. As in a terminal, the output includes their errors. */
  run(commands) {
    const script = `exec 2>&1\n${commands.replace('path/to/', `"${dirname(tarball())}"/`)}`;
    const options = { cwd: this.folder, env: this.env, timeout: COMMAND_TIME_LIMIT };
    const { status, stdout } = spawnSync('sh', ['-ec', script], options);
    return { status, output: stripVTControlCharacters(String(stdout)) };
  }

  startWorker(command) {
    // In a process group of its own, so that a signal reaches both npx and the program.
    const options = { cwd: this.folder, env: this.env, detached: true };
    const child = spawn('sh', ['-c', `exec 2>&1\n${command}`], options);
    const worker = { pid: child.pid, output: '', isRunning: true, closed: once(child, 'close') };
    child.stdout.on('data', (data) => (worker.output += data));
    child.on('close', () => (worker.isRunning = false));
    this.worker = worker;
  }

  /** What the worker has printed, once that is as many lines as asked for, or it has ended. */
  async workerOutput(lineCount) {
    const { worker } = this;
    const isComplete = () => !worker.isRunning || linesIn(worker.output) >= lineCount;
    await until(`the worker has printed ${lineCount} lines`, isComplete, COMMAND_TIME_LIMIT);
    return worker.output;
  }

  async stopWorker(signal) {
    if (!this.worker?.isRunning) return;
    process.kill(-this.worker.pid, signal);
    await this.worker.closed;
  }
}

function specifyCommands({ mark, code, line }, next, reader) {
  const shown = next?.mark === 'text' ? next.code : undefined;
  it(`runs \`${code.split('\n')[0]}\` as line ${line} says`, () => {
    const { status, output } = reader().run(code);
    expect(status, output).to.equal(mark === 'sh fails' ? 1 : 0);
    if (shown) expect(tidy(output), output).to.match(patternOf(shown));
  });
}

/** Adds a spec for each step of the page. Each needs the steps before it. */
export function specifySteps(page, reader) {
  const fences = fencesOf(page);
  for (const [index, fence] of fences.entries()) {
    const { mark, code, line, file } = fence;
    if (file) {
      it(`saves ${file}`, () => reader().save(file, code));
    } else if (mark === 'sh' || mark === 'sh fails') {
      specifyCommands(fence, fences[index + 1], reader);
    } else if (mark === 'sh worker') {
      it('starts the worker', () => reader().startWorker(code));
    } else if (mark === 'text worker') {
      it(`has the worker print what line ${line} shows`, async () => {
        expect(await reader().workerOutput(linesIn(code))).to.equal(code);
      });
    } else if (mark !== 'text' && mark !== 'sh servers') {
      throw new Error(`The fence at ${page}:${line} is no file, command or output.`);
    }
  }
}
