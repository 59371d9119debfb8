// Each of these must fail to compile, with a message that a spec reads.
import { CancelOrder } from '../support';

class Mailer {
  cancelFailed(): void {}
  orderCancelled(_id: string): void {}
}

new CancelOrder().subscribe(new Mailer());
new CancelOrder().subscribe({ orderCanceled() {} });
new CancelOrder().subscribe({ log() {} }, { with: 'lgo' });
