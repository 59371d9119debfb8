import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { Bus, drain, muted } from 'earshot';
import { diagram } from 'earshot/diagnostics';
import { fail, ROOT, tick } from '../../support/helpers';
import { PAGES } from '../../support/samples';
import { launchChromium } from '../support/browser';
import { TOOLS } from '../support/processes';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';

/** Names, and how they are to be shown. */
const NAMES = [
  ['say "hi" and \'bye\''],
  ['a; end; b'],
  ['<b>bold</b><br/><img src=x onerror=alert(1)>'],
  ['one\ntwo\r\u2028', 'one\\u{a}two\\u{d}\\u{2028}'],
  ['#35; &amp; %% {{x}} %%{init: {}}%%'],
  ['$$x^2$$ `code` **bold**'],
  ['wrap: style a:#f; A->>B: c'],
  ['end'],
  ['as @{ "type": "queue" }'],
  ['été 注文 😀'],
  ['', '""'],
];

describe('Mermaid, in Chromium, draws', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  let browser, page;
  before(async () => {
    browser = await launchChromium();
    page = await browser.newPage();
    await page.addScriptTag({ path: join(TOOLS, 'mermaid/dist/mermaid.min.js') });
  });
  after(() => browser?.close());

  /** The texts in the picture. With EARSHOT_PICTURES set, it is also saved in that folder. */
  async function textsOf(source, title) {
    const texts = await page.evaluate(async (text) => {
      document.body.innerHTML = (await globalThis.mermaid.render('picture', text)).svg;
      return [...document.querySelectorAll('text')].map((each) => each.textContent);
    }, source);
    const folder = process.env.EARSHOT_PICTURES;
    if (folder && title)
      await page.locator('svg').screenshot({ path: join(folder, `${title}.png`) });
    return texts;
  }

  function broadcastAs(name) {
    const Named = Object.defineProperty(class extends Bus {}, 'name', { value: name || 'Shop' });
    new Named().on(name, () => {}).broadcast(name);
    new Named().broadcast(name);
  }

  for (const [name, shown = name] of NAMES) {
    it(`the name ${JSON.stringify(name)} as text`, async () => {
      const texts = await textsOf(diagram(() => broadcastAs(name)));
      const column = name ? shown : 'Shop';
      expect(texts).to.have.members([
        column,
        column,
        'handler',
        'handler',
        shown,
        `${shown} (unheard)`,
      ]);
    });
  }

  it('every kind of row, with calls that overlap or never end', async () => {
    const bus = new Bus()
      .on('slow', () => tick().then(() => bus.broadcast('nested')))
      .on('endless', () => new Promise(() => {}))
      .on('bad', fail, { onError() {} })
      .on('later', function mail() {}, { async: true });
    const source = await diagram(async () => {
      bus
        .broadcast('slow')
        .broadcast('slow')
        .broadcast('bad')
        .broadcast('later')
        .broadcast('endless');
      muted(() => bus.broadcast('quiet'));
      broadcastAs(NAMES[2][0]);
      await drain();
    });
    expect(await textsOf(source, 'kinds')).to.include.members([
      'bad (failed)',
      'later (handed off)',
      'later (runs now)',
      'quiet (held or dropped)',
      'nested (unheard)',
    ]);
  });

  it('a block without broadcasts', async () => {
    expect(await textsOf(diagram(() => {}))).to.contain('Nothing was broadcast');
  });

  for (const [what, nameOf] of Object.entries({
    short: () => 'a',
    'long and odd': (i) => `${i}${'\0'.repeat(99)}`,
  })) {
    it(`a very long run of ${what} names, cut short`, async () => {
      const source = diagram(() => {
        for (let i = 0; i < 10_000; i++) broadcastAs(nameOf(i));
      });
      expect(await textsOf(source)).to.contain('Cut short. The run had 20000 broadcasts.');
    });
  }

  it('the diagrams in the docs', async () => {
    const text = PAGES.map((name) => readFileSync(join(ROOT, name), 'utf8')).join('');
    const sources = [...text.matchAll(/^```mermaid\n(.*?)^```/gms)].map(([, source]) => source);
    expect(sources).not.to.eql([]);
    for (const [i, source] of sources.entries()) {
      expect(await textsOf(source, `docs-${i}`)).to.contain('Mailer');
    }
  });
});
