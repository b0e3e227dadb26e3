// A command's output on its way to the standard streams. The player's thread gathers it in shared memory. The main
// thread sends on what has lain there a moment, so that a long vector does not hold it up.

const OUTBOX_SIZE = 64 * 1024;
const COURIER_WAIT_MS = 3;
/** How long to wait for a stream that another process has made non-blocking. */
const RETRY_MS = 2;

/** The shared numbers. All that has gathered is for one descriptor, and lies from `start` to `end`. */
const SLOT = { lock: 0, descriptor: 1, start: 2, end: 3, isDue: 4, courierFailed: 5 };
const SLOTS_SIZE = 4 * Object.keys(SLOT).length;

export function pauseBeforeRetry() {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
}

export class Outbox {
  #fs = process.getBuiltinModule("node:fs");
  /** @type {NodeJS.ErrnoException | null} A failure that the player has yet to hear of. */
  #failure = null;

  /** Each thread makes its own, on the same memory. */
  constructor(memory = new SharedArrayBuffer(SLOTS_SIZE + OUTBOX_SIZE)) {
    this.memory = memory;
    this.slots = new Int32Array(memory, 0, SLOTS_SIZE / 4);
    this.bytes = new Uint8Array(memory, SLOTS_SIZE);
  }

  /**
   * For the player's thread. With no bytes it flushes. It throws the failure of an earlier write.
   * @param {number} descriptor
   * @param {Uint8Array} bytes At most `OUTBOX_SIZE` of them.
   * @param {() => void} callCourier
   */
  put(descriptor, bytes, callCourier) {
    const { slots } = this;
    this.#lock();
    const fits = descriptor === slots[SLOT.descriptor] && slots[SLOT.end] + bytes.length <= OUTBOX_SIZE;
    if (!fits || bytes.length === 0 || slots[SLOT.courierFailed]) this.#write();
    this.bytes.set(bytes, slots[SLOT.end]);
    slots[SLOT.descriptor] = descriptor;
    slots[SLOT.end] += bytes.length;
    const wasDue = Atomics.exchange(slots, SLOT.isDue, 1);
    this.#unlock();
    if (!wasDue) callCourier();

    const failure = this.#failure;
    if (failure && (descriptor === 1 || failure.code === "EPIPE")) {
      this.#failure = null;
      throw failure;
    }
  }

  /** For the player's thread. */
  flush() {
    this.#lock();
    this.#write();
    this.#unlock();
  }

  /** For the main thread, which must never wait: it has to hear signals while a pipe is full. */
  sendSoon() {
    setTimeout(() => this.#send(), COURIER_WAIT_MS);
  }

  #send() {
    const { slots } = this;
    if (!this.#tryLock()) return this.sendSoon();
    this.#fs.write(slots[SLOT.descriptor], this.#unsent(), (error, count) => {
      if (!error) slots[SLOT.start] += count;
      // The player's thread will meet the failure for itself.
      slots[SLOT.courierFailed] = Number(error !== null && error.code !== "EAGAIN");
      const isDue = !slots[SLOT.courierFailed] && this.#unsent().length > 0;
      slots[SLOT.isDue] = Number(isDue);
      this.#unlock();
      if (isDue) this.sendSoon();
    });
  }

  #write() {
    const { slots } = this;
    while (this.#unsent().length > 0) {
      try {
        slots[SLOT.start] += this.#fs.writeSync(slots[SLOT.descriptor], this.#unsent());
      } catch (thrown) {
        const error = /** @type {NodeJS.ErrnoException} */ (thrown);
        if (error.code === "EAGAIN") {
          pauseBeforeRetry();
          continue;
        }
        if (slots[SLOT.descriptor] === 1 || error.code === "EPIPE") this.#failure ??= error;
        break;
      }
    }
    slots[SLOT.start] = slots[SLOT.end] = slots[SLOT.courierFailed] = 0;
  }

  #unsent() {
    return this.bytes.subarray(this.slots[SLOT.start], this.slots[SLOT.end]);
  }

  #tryLock() {
    return Atomics.compareExchange(this.slots, SLOT.lock, 0, 1) === 0;
  }

  #lock() {
    while (!this.#tryLock()) Atomics.wait(this.slots, SLOT.lock, 1);
  }

  #unlock() {
    Atomics.store(this.slots, SLOT.lock, 0);
    Atomics.notify(this.slots, SLOT.lock);
  }
}
