// A command's output on its way to the standard streams and to files. The player's thread gathers it in shared memory.
// The main thread, as its courier, sends on what has lain there a moment, so that a long vector does not hold it up and
// a signal does not lose it.

const OUTBOX_SIZE = 64 * 1024;
const COURIER_WAIT_MS = 3;
/** How long to wait for a stream that another process has made non-blocking. */
const RETRY_MS = 2;
const STANDARD_ERROR = 2;

/**
 * The shared numbers of an outbox. All that has gathered is for one descriptor, and lies from `start` to `end`. Only the
 * player's thread changes `end`, so it appends without the lock. Whoever writes the bytes out holds the lock.
 */
const SLOT = { lock: 0, descriptor: 1, start: 2, end: 3, isDue: 4, courierFailed: 5 };
const SLOTS_SIZE = 4 * Object.keys(SLOT).length;

export function pauseBeforeRetry() {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
}

/** An outbox for the standard streams, and one for each File unit. Each thread makes its own, on the same memory. */
export class Outboxes {
  #console;
  #files;
  #callCourier;

  constructor(memories = [0, 1, 2].map(() => new SharedArrayBuffer(SLOTS_SIZE + OUTBOX_SIZE)), callCourier = () => {}) {
    this.memories = memories;
    this.#files = memories.slice(1).map((memory) => new Outbox(memory, []));
    this.#console = new Outbox(memories[0], this.#files);
    this.#callCourier = callCourier;
  }

  /**
   * For the player's thread. It takes no bytes, and returns false, if `put` is needed first.
   * @param {number} descriptor
   * @param {Uint8Array} source
   * @param {number} start
   * @param {number} length
   */
  gather(descriptor, source, start, length) {
    const outbox = this.#outboxOf(descriptor);
    if (outbox.failure || !outbox.append(descriptor, source, start, length)) return false;
    if (outbox.becomesDue()) this.#callCourier();
    return true;
  }

  /**
   * For the player's thread. It writes what has gathered, gathers `bytes`, and throws the failure of an earlier write.
   * @param {number} descriptor
   * @param {Uint8Array} bytes At most `OUTBOX_SIZE` of them.
   */
  put(descriptor, bytes) {
    const outbox = this.#outboxOf(descriptor);
    outbox.flush();
    outbox.append(descriptor, bytes, 0, bytes.length);
    if (outbox.becomesDue()) this.#callCourier();
    const { failure } = outbox;
    if (failure && (descriptor !== STANDARD_ERROR || failure.code === "EPIPE")) {
      outbox.failure = null;
      throw failure;
    }
  }

  /** For the player's thread. */
  flushConsole() {
    this.#console.flush();
  }

  /** For the main thread. */
  sendSoon() {
    setTimeout(() => {
      const areSent = [...this.#files, this.#console].map((outbox) => outbox.send(() => this.sendSoon()));
      if (areSent.includes(false)) this.sendSoon();
    }, COURIER_WAIT_MS);
  }

  /** @param {number} descriptor */
  #outboxOf(descriptor) {
    if (descriptor <= STANDARD_ERROR) return this.#console;
    const first = this.#files[0];
    const second = this.#files[1];
    return first.holds(descriptor) || (first.isIdle() && !second.holds(descriptor)) ? first : second;
  }
}

class Outbox {
  #fs = process.getBuiltinModule("node:fs");
  #slots;
  #bytes;
  #earlier;
  /** @type {NodeJS.ErrnoException | null} A failure that the player has yet to hear of. */
  failure = null;

  /**
   * @param {SharedArrayBuffer} memory
   * @param {Outbox[]} earlier Those to write first: whoever reads "saved" may look at the file at once.
   */
  constructor(memory, earlier) {
    this.#slots = new Int32Array(memory, 0, SLOTS_SIZE / 4);
    this.#bytes = new Uint8Array(memory, SLOTS_SIZE);
    this.#earlier = earlier;
  }

  isIdle() {
    return this.#slots[SLOT.end] === 0 && !this.failure;
  }

  /** @param {number} descriptor */
  holds(descriptor) {
    return this.#slots[SLOT.descriptor] === descriptor && !this.isIdle();
  }

  /**
   * For the player's thread. It takes all of the bytes, or none.
   * @param {number} descriptor
   * @param {Uint8Array} source
   * @param {number} start
   * @param {number} length
   */
  append(descriptor, source, start, length) {
    const slots = this.#slots;
    const end = slots[SLOT.end];
    if (end === 0) slots[SLOT.descriptor] = descriptor;
    if (descriptor !== slots[SLOT.descriptor] || end + length > OUTBOX_SIZE || slots[SLOT.courierFailed]) return false;
    for (let index = 0; index < length; index++) this.#bytes[end + index] = source[start + index];
    Atomics.store(slots, SLOT.end, end + length);
    return true;
  }

  /** Whether the courier has to be called. It clears the flag before it looks for bytes, so it misses none. */
  becomesDue() {
    return Atomics.load(this.#slots, SLOT.isDue) === 0 && Atomics.exchange(this.#slots, SLOT.isDue, 1) === 0;
  }

  /** For the player's thread. */
  flush() {
    const slots = this.#slots;
    if (slots[SLOT.end] === 0) return;
    for (const outbox of this.#earlier) outbox.flush();
    while (!this.#tryLock()) Atomics.wait(slots, SLOT.lock, 1);
    const error = this.#writeAll();
    if (error && (slots[SLOT.descriptor] !== STANDARD_ERROR || error.code === "EPIPE")) this.failure ??= error;
    slots[SLOT.start] = slots[SLOT.end] = slots[SLOT.courierFailed] = 0;
    this.#unlock();
  }

  /**
   * For the main thread, which must never wait: it has to hear signals while a pipe is full. After a failure it leaves
   * the bytes, so that the player's thread meets the failure for itself.
   * @param {() => void} sendAgain
   * @returns {boolean} False if it has to be called again.
   */
  send(sendAgain) {
    const slots = this.#slots;
    if (!this.#tryLock()) return false;
    Atomics.store(slots, SLOT.isDue, 0);
    const unsent = this.#unsent();
    if (unsent.length === 0 || slots[SLOT.courierFailed]) {
      this.#unlock();
    } else if (slots[SLOT.descriptor] > STANDARD_ERROR) {
      slots[SLOT.courierFailed] = Number(this.#writeAll() !== null);
      this.#unlock();
    } else if (this.#earlier.every((outbox) => outbox.send(sendAgain))) {
      this.#fs.write(slots[SLOT.descriptor], unsent, (error, count) => {
        if (!error) slots[SLOT.start] += count;
        slots[SLOT.courierFailed] = Number(error !== null && error.code !== "EAGAIN");
        this.#unlock();
        if (error || count < unsent.length) sendAgain();
      });
    } else {
      this.#unlock();
      return false;
    }
    return true;
  }

  /** Returns the failure, if there is one. */
  #writeAll() {
    const slots = this.#slots;
    for (let unsent = this.#unsent(); unsent.length > 0; ) {
      try {
        const count = this.#fs.writeSync(slots[SLOT.descriptor], unsent);
        slots[SLOT.start] += count;
        unsent = unsent.subarray(count);
      } catch (thrown) {
        const error = /** @type {NodeJS.ErrnoException} */ (thrown);
        if (error.code !== "EAGAIN") return error;
        pauseBeforeRetry();
      }
    }
    return null;
  }

  #unsent() {
    return this.#bytes.subarray(this.#slots[SLOT.start], Atomics.load(this.#slots, SLOT.end));
  }

  #tryLock() {
    return Atomics.compareExchange(this.#slots, SLOT.lock, 0, 1) === 0;
  }

  #unlock() {
    Atomics.store(this.#slots, SLOT.lock, 0);
    Atomics.notify(this.#slots, SLOT.lock);
  }
}
