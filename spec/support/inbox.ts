import { recordingLogger, until } from './helpers';
import { range } from './shop';

/** Ways to start a shop with an inbox, and to run work as a job. */
export function inboxTools({ shop, queues }) {
  const notes = () => `${shop.table}_inbox`;
  let serial = 0;
  const tools = {
    shop,
    notes,
    start: ({ keep, ...options } = {}) =>
      shop.start({ inbox: { table: notes(), keep }, ...options }),
    noteCount: async () =>
      Number((await shop.execute(`select count(*) as total from ${notes()}`))[0].total),
    /** Places an order unless the step is a repeat, and tells which. */
    placeOnce: (id, step?) =>
      shop.outbox.transaction(async (tx) => {
        if (await shop.outbox.isRepeat(step)) return 'repeat';
        await shop.place(tx, id);
        return 'placed';
      }),
    /** Runs copies of one job at once on a worker, and gives the result or the error of each. */
    async asJob(work, { id = 'job', copies = 1, attempts = 1 } = {}) {
      const results = [];
      const job = { run: async () => void results.push(await work()) };
      const queue = `${queues.options().queue}-${serial++}`;
      const data = {
        version: 1,
        id: id ?? undefined,
        listener: 'job',
        method: 'run',
        event: 'run',
        args: [],
      };
      await queues
        .raw({ queue })
        .addBulk(range(copies).map(() => ({ name: 'job.run', data, opts: { attempts } })));
      const onFinalFailure = (error) => results.push(error);
      const options = { queue, concurrency: copies, onFinalFailure, logger: recordingLogger() };
      const worker = queues.work({ job }, options);
      await until('the copies have run', () => results.length === copies);
      await worker.close();
      return results;
    },
  };
  return tools;
}
