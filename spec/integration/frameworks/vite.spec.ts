import { join } from 'node:path';
import { expect } from 'chai';
import { until } from '../../support/helpers';
import { launchChromium } from '../support/browser';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';
import {
  BROWSER_OPTIONS,
  compileProject,
  editFile,
  filesOf,
  FRAMEWORKS,
  inFolder,
  project,
  replaced,
  startServer,
  stopServer,
  WAIT_LIMIT,
} from './projects';

const VITE = join(FRAMEWORKS, 'vite/bin/vite.js');
const RECIPE = inFolder('src', filesOf('hot-reloading.md'));

/** Each spec has a module of its own to edit. */
const LISTENER_MODULES = {
  notifier: RECIPE['src/notifier.ts'],
  analytics: RECIPE['src/analytics.ts'],
  'without-id': replaced(RECIPE['src/notifier.ts'], ", { id: 'notifier' }", ''),
};

/** The module, and a page that loads it. */
const filesFor = ([name, code]) => [
  [`src/${name}.ts`, code],
  [
    `${name}.html`,
    `<script type="module">
      import { cart } from '/src/cart.ts';
      import '/src/${name}.ts';
      window.cart = cart;
    </script>`,
  ],
];

describe("Vite's development server", function () {
  this.timeout(COMPILER_TIME_LIMIT);
  let folder, server, browser, page;

  before(async () => {
    folder = project({
      packages: ['vite'],
      options: { ...BROWSER_OPTIONS, types: ['vite/client'] },
      files: {
        ...RECIPE,
        ...Object.fromEntries(Object.entries(LISTENER_MODULES).flatMap(filesFor)),
      },
    });
    const argumentsFor = (port) => [VITE, '--host', '127.0.0.1', '--port', port, '--strictPort'];
    server = await startServer(folder, argumentsFor, { NODE_ENV: undefined });
    browser = await launchChromium();
  });
  afterEach(() => page?.close());
  after(() => Promise.all([browser?.close(), stopServer(server)]));

  /** Opens a module's page, and waits until it can receive hot updates. */
  async function open(name) {
    page = await browser.newPage();
    page.setDefaultTimeout(WAIT_LIMIT);
    const connected = page.waitForEvent('console', (line) => line.text() === '[vite] connected.');
    await Promise.all([connected, page.goto(`${server.url}/${name}.html`)]);
    // A reload of the whole page would also leave one listener. It would lose this variable.
    await page.evaluate('window.firstCart = window.cart');
  }

  /** Broadcasts on the bus that the page began with, and gives what its listeners log. */
  const addTea = () =>
    page.evaluate(() => {
      const lines = [];
      console.log = (line) => lines.push(line);
      globalThis.firstCart.broadcast('itemAdded', 'tea');
      return lines;
    });

  /** Changes a word in a module, and gives the lines of the first broadcast that shows the change. */
  function linesAfterEdit(name, word, newWord) {
    editFile(folder, `src/${name}.ts`, `\`${word} `, `\`${newWord} `);
    async function attempt() {
      const lines = await addTea();
      return lines.includes(`${newWord} tea`) && lines;
    }
    return until(`a listener logs "${newWord}"`, attempt, WAIT_LIMIT);
  }

  it('has samples that compile', () => {
    expect(compileProject(folder)).to.equal('');
  });

  it('calls only the new version of a listener that has an id', async () => {
    await open('notifier');
    expect(await addTea()).to.eql(['Added tea']);
    expect(await linesAfterEdit('notifier', 'Added', 'Bought')).to.eql(['Bought tea']);
  });

  it('calls only the new version of a handler whose signal is aborted on dispose', async () => {
    await open('analytics');
    expect(await addTea()).to.eql(['Tracked tea']);
    expect(await linesAfterEdit('analytics', 'Tracked', 'Counted')).to.eql(['Counted tea']);
  });

  it('also calls the old version of a listener that has neither', async () => {
    await open('without-id');
    expect(await linesAfterEdit('without-id', 'Added', 'Bought')).to.include('Added tea');
  });
});
