// A client keeps each command until it is answered, at several times the size of its job.
const MAX_SENDS = 1000;
const MAX_BYTES = 4 * 2 ** 20;

/** The sends that BullMQ has been given and the server hasn't answered, timed out or not. */
export class Unanswered {
  private readonly sends = new Set<{ readonly bytes: number }>();
  private bytes = 0;

  get hasRoom(): boolean {
    return this.sends.size < MAX_SENDS && this.bytes < MAX_BYTES;
  }

  add(send: { readonly bytes: number }): void {
    this.sends.add(send);
    this.bytes += send.bytes;
  }

  remove(send: { readonly bytes: number }): void {
    if (this.sends.delete(send)) this.bytes -= send.bytes;
  }

  clear(): void {
    this.sends.clear();
    this.bytes = 0;
  }
}
