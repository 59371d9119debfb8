import { openPglite, usePgliteQueue } from '../support/pglite';
import { useShop } from '../support/shop';
import { specifyRelay } from './relay';
import { specifyTransactions } from './transactions';

// The integration specs repeat these on PostgreSQL and Redis.
describe('On PGlite,', () => {
  const queues = usePgliteQueue();
  const shop = useShop(queues, openPglite);

  describe("the outbox's transaction", () => specifyTransactions(shop, queues));
  describe("the outbox's relay", () => specifyRelay(shop, queues));
});
