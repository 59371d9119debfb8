// Each of these must fail to compile, with a message that a spec reads.
import { Bus } from 'earshot';
import { CancelOrder, type OrderEvents } from '../support';

class Mailer {
  cancelFailed(): void {}
  orderCancelled(_id: string): void {}
}

new CancelOrder().subscribe(new Mailer());
new CancelOrder().subscribe({ orderCanceled() {} });
new CancelOrder().subscribe({ log() {} }, { with: 'lgo' });
new CancelOrder().on('orderCanceled', () => {});
new Bus<OrderEvents>().on('orderCanceled', () => {});
CancelOrder.on('orderCanceled', () => {});
new Bus<OrderEvents>().broadcast('cancelFailed', 1, 2);
new CancelOrder().subscribe({ cancelFailed() {} }, { priority: '1' });
new CancelOrder().on('cancelFailed', () => {}, { once: 'yes' });
