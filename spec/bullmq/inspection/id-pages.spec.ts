import { expect } from 'chai';
import fc from 'fast-check';
import { IdPager } from '../../../lib/bullmq/inspection/id-pages';
import { range } from '../../support/shop';

describe("The pages of a state's job ids", () => {
  /** Pages through an array, and calls `change` after each page. */
  async function listAll(ids, change) {
    const queue = {
      getJobCountByTypes: () => ids.length,
      getRanges: (_states, start, end) => ids.slice(start, end + 1),
    };
    const pager = new IdPager({ request: async (run) => run(queue) }, 'delayed');
    const listed = [];
    for await (const page of pager.pagesFrom(await pager.readLastPage())) {
      listed.push(...page.ids);
      change(page.ids);
    }
    return listed;
  }
  const idsFor = (count, prefix = 'job') => range(count).map((index) => `${prefix}${index}`);

  const anyChange = fc.record({
    removesListed: fc.boolean(),
    takenFromFront: fc.nat(1500),
    addedCount: fc.nat(2500),
    addedAt: fc.double({ min: 0, max: 1, noNaN: true }),
  });

  it('have each job that stays, whatever else is added or removed', async () => {
    const property = fc.asyncProperty(
      fc.nat(6000),
      fc.array(anyChange, { maxLength: 5 }),
      async (count, changes) => {
        const ids = idsFor(count);
        const taken = new Set();
        const listed = await listAll(ids, (page) => {
          const change = changes.pop();
          if (change === undefined) return;
          const { removesListed, takenFromFront, addedCount, addedAt } = change;
          if (removesListed) ids.splice(0, Infinity, ...ids.filter((id) => !page.has(id)));
          for (const id of ids.splice(0, takenFromFront)) taken.add(id);
          ids.splice(addedAt * ids.length, 0, ...idsFor(addedCount, `new${changes.length}-`));
        });
        const stayed = (id) => id.startsWith('job') && !taken.has(id);
        const found = new Set(listed);
        expect(idsFor(count).filter((id) => stayed(id) && !found.has(id))).to.eql([]);
      },
    );
    await fc.assert(property, { seed: 27, numRuns: 100 });
  });

  it('have each job once when the loop removes what it is given', async () => {
    const ids = idsFor(3500);
    const listed = await listAll(ids, (page) => void (ids.length -= page.size));
    expect(listed.sort()).to.eql(idsFor(3500).sort());
  });

  it('have each job once though neighbours swap places between reads', async () => {
    const ids = idsFor(4001);
    const swapPairs = () => {
      for (let i = 0; i < 4000; i += 2) ids.splice(i, 2, ids[i + 1], ids[i]);
    };
    expect((await listAll(ids, swapPairs)).sort()).to.eql(idsFor(4001).sort());
  });
});
