import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { version } from '../../../package.json';
import { consumer } from '../support/consumer';
import { run } from '../support/processes';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';

const RELEASES = ['0.1', '0.2', '0.3'];
const [major, minor, patch] = version.split('.').map(Number);
const LATER = { patch: `${major}.${minor}.${patch + 1}`, minor: `${major}.${minor + 1}.0` };

/** Makes an installed copy what the build makes of the same source under another version. */
function setVersion(folder, other) {
  const file = join(folder, 'dist/shared/core.js');
  const parts = readFileSync(file, 'utf8').split(`'${version}'`);
  expect(parts).to.have.length(2);
  writeFileSync(file, parts.join(`'${other}'`));
}

describe('In one process', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  let folder;
  before(() => {
    folder = consumer();
    const copy = (from, name) =>
      cpSync(join(from, 'node_modules/earshot'), join(folder, 'node_modules', name), {
        recursive: true,
      });
    copy(folder, 'copy');
    for (const version of RELEASES) {
      const source = join(__dirname, `../fixtures/earshot-${version}.0.tgz`);
      copy(consumer({ source }), `v${version}`);
    }
    for (const [name, version] of Object.entries(LATER)) {
      copy(folder, name);
      setVersion(join(folder, 'node_modules', name), version);
    }
  });

  /** Loads the packages in that order in a new process, and runs the function there with them. */
  function load(names, use) {
    const script = `
      const warnings = [];
      console.warn = (text) => warnings.push(text);
      const entries = ['', '/hooks', '/listeners', '/testing'];
      const loadAll = (name) => Object.assign({}, ...entries.map((entry) => require(name + entry)));
      Promise.resolve((${use})(...${JSON.stringify(names)}.map(loadAll)))
        .then((result) => console.log(JSON.stringify({ result, warnings })));`;
    return JSON.parse(run(process.execPath, ['-e', script], { cwd: folder }));
  }

  describe('two copies of this release', () => {
    const resultOf = (use) => load(['earshot', 'copy'], use).result;

    it('are two, and warn of nothing', () => {
      const loaded = load(['earshot', 'copy'], (one, two) => one.Bus === two.Bus);
      expect(loaded).to.eql({ result: false, warnings: [] });
    });

    it('share global listeners', () => {
      const count = resultOf((one, two) => {
        two.globalListeners.subscribe({});
        return new one.Bus().listeners().length;
      });
      expect(count).to.equal(1);
    });

    it('share blocks', () => {
      const log = resultOf((one, two) => {
        const log = [];
        two.deferred(() => {
          one.withListeners({ a: () => log.push('heard') }, () => new two.Bus().broadcast('a'));
          log.push('held');
        });
        return log;
      });
      expect(log).to.eql(['held', 'heard']);
    });

    it('share configuration', () => {
      const unheard = resultOf((one, two) => {
        const unheard = [];
        two.configure({ onUnheard: ({ event }) => unheard.push(event) });
        new one.Bus().broadcast('a');
        return unheard;
      });
      expect(unheard).to.eql(['a']);
    });

    it("drain each other's background work", () => {
      const log = resultOf(async (one, two) => {
        const log = [];
        const slowly = () =>
          new Promise((done) => setTimeout(done, 20)).then(() => log.push('done'));
        new two.Bus().on('a', slowly, { async: new two.BackgroundBroadcaster() }).broadcast('a');
        await one.drain();
        return log;
      });
      expect(log).to.eql(['done']);
    });

    it("know each other's publishers, errors and STOP", () => {
      const known = resultOf((one, two) => {
        class Door extends two.Bus {}
        Door.broadcasts = [];
        try {
          new Door().broadcast('a');
        } catch (error) {
          const isPublisher = new Door() instanceof one.Publisher;
          return [isPublisher, error instanceof two.UnknownEventError, one.STOP === two.STOP];
        }
      });
      expect(known).to.eql([true, true, true]);
    });

    it("take no answer from each other's listener tools", () => {
      const answers = resultOf((one, two) => {
        const shop = new two.Bus().subscribe(one.lax({}));
        void [one.waitFor(two.globalListeners, 'price'), one.stream(shop, 'price')];
        return two.collect(
          shop.on('price', () => 1),
          'price',
        );
      });
      expect(answers).to.eql([1]);
    });

    it("undo each other's lax", () => {
      expect(resultOf((one, two) => two.strict(one.lax(Math)) === Math)).to.equal(true);
    });

    it("restore each other's stubs", () => {
      const isRestored = resultOf((one, two) => {
        const shop = new two.Bus();
        const stubs = [one, two].map((copy) => copy.stubPublisher(shop, 'clear', 'cleared'));
        for (const stub of stubs) stub.restore();
        return shop.clear === two.Bus.prototype.clear;
      });
      expect(isRestored).to.equal(true);
    });
  });

  it('a later patch release shares with this one, and warns of nothing', () => {
    const loaded = load(['earshot', 'patch'], (one, two) => {
      const log = [];
      two.globalListeners.on('a', () => log.push('heard'));
      two.deferred(() => {
        new one.Bus().broadcast('a');
        log.push('held');
      });
      return log;
    });
    expect(loaded).to.eql({ result: ['held', 'heard'], warnings: [] });
  });

  const OTHERS = { 'v0.1': '0.1', 'v0.2': '0.2', 'v0.3': '0.3', minor: LATER.minor };
  for (const [other, itsVersion] of Object.entries(OTHERS)) {
    for (const names of [
      [other, 'earshot', 'copy'],
      ['earshot', 'copy', other],
    ]) {
      describe(`this release, loaded ${names[0] === other ? 'after' : 'before'} ${itsVersion},`, () => {
        it('warns once, and names both', () => {
          const { warnings } = load(names, () => {});
          expect(warnings).to.have.length(1);
          expect(warnings[0]).to.contain(`earshot ${itsVersion}`).and.contain(`earshot ${version}`);
        });

        it('works on its own, as the other does', () => {
          const { result } = load(names, (...copies) => {
            const log = [];
            const [first, last] = [copies[0], copies[2]];
            first.globalListeners.on('a', (from) => log.push(`first heard ${from}`));
            last.globalListeners.on('a', (from) => log.push(`last heard ${from}`));
            last.muted(() => new first.Bus().broadcast('a', 'first'));
            first.muted(() => new last.Bus().broadcast('a', 'last'));
            return log;
          });
          expect(result).to.eql(['first heard first', 'last heard last']);
        });
      });
    }
  }
});
