import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { launchChromium } from '../support/browser';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';
import { BROWSER_OPTIONS, compileProject, filesOf, project, replaced } from './projects';

const RECIPE = filesOf('react.md');

/** Gives the specs functions to call in the page. `act` waits until React has done all its work. */
const DRIVER = `
  import { act, createElement, StrictMode } from 'react';
  import { createRoot } from 'react-dom/client';
  import { AddedBadge } from './src/added-badge';
  import { cart } from './src/cart';
  import { CartSize } from './src/cart-size';
  import { RecentItems } from './src/recent-items';
  import { RecentItems as WithoutCleanUp } from './src/without-clean-up';

  globalThis.IS_REACT_ACT_ENVIRONMENT = true;
  const components = { AddedBadge, CartSize, RecentItems, WithoutCleanUp };
  const root = createRoot(document.body.appendChild(document.createElement('div')));

  globalThis.driver = {
    async render([names, props]) {
      const elements = names.map((name) => createElement(components[name], props));
      await act(async () => root.render(createElement(StrictMode, null, ...elements)));
    },
    async add(name) {
      await act(async () => cart.add(name));
    },
    countListeners: () => cart.listeners().length,
  };`;

describe('React, under StrictMode,', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  let folder, script, browser, page;

  before(async () => {
    const withoutCleanUp = replaced(RECIPE['src/recent-items.tsx'], 'return listen(', 'listen(');
    folder = project({
      packages: ['react', 'react-dom', '@types/react'],
      options: BROWSER_OPTIONS,
      files: { ...RECIPE, 'src/without-clean-up.tsx': withoutCleanUp, 'driver.js': DRIVER },
    });
    const { outputFiles } = buildSync({
      absWorkingDir: folder,
      entryPoints: ['driver.js'],
      bundle: true,
      write: false,
      // StrictMode repeats effects only in React's development build.
      define: { 'process.env.NODE_ENV': '"development"' },
    });
    script = outputFiles[0].text;
    browser = await launchChromium();
  });
  beforeEach(async () => {
    page = await browser.newPage();
    await page.addScriptTag({ content: script });
  });
  afterEach(() => page?.close());
  after(() => browser?.close());

  const render = (names, props = {}) =>
    page.evaluate((args) => globalThis.driver.render(args), [names, props]);
  const add = (name) => page.evaluate((item) => globalThis.driver.add(item), name);
  const countListeners = () => page.evaluate(() => globalThis.driver.countListeners());
  const texts = () => page.locator('p').allTextContents();

  it('has samples that compile', () => {
    expect(compileProject(folder)).to.equal('');
  });

  it('shows each event once', async () => {
    await render(['RecentItems']);
    await add('tea');
    await add('milk');
    expect(await texts()).to.eql(['Just added: tea, milk']);
  });

  it('shows each event twice if the effect has no clean-up', async () => {
    await render(['WithoutCleanUp']);
    await add('tea');
    expect(await texts()).to.eql(['Just added: tea, tea']);
  });

  it("keeps a component's listener when another of its kind is unmounted", async () => {
    await render(['RecentItems', 'RecentItems']);
    await render(['RecentItems']);
    await add('tea');
    expect(await texts()).to.eql(['Just added: tea']);
  });

  it("calls only the handler that sees a prop's new value", async () => {
    await render(['AddedBadge'], { product: 'tea' });
    await render(['AddedBadge'], { product: 'milk' });
    await add('milk');
    await add('tea');
    expect(await texts()).to.eql(['You added milk']);
  });

  it("shows a publisher's state from before and after the mount", async () => {
    await add('tea');
    await render(['CartSize']);
    expect(await texts()).to.eql(['Items in the cart: 1']);

    await add('milk');
    expect(await texts()).to.eql(['Items in the cart: 2']);
  });

  for (const name of ['RecentItems', 'AddedBadge', 'CartSize']) {
    it(`has one listener for ${name}, and none once it is unmounted`, async () => {
      await render([name]);
      expect(await countListeners()).to.equal(1);

      await render([]);
      expect(await countListeners()).to.equal(0);
    });
  }
});
