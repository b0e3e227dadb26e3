// Sixty frames a second, on a display of any rate.

const PERIOD = 1000 / 60;
/** A longer gap, as when the tab was hidden, is a pause, and is not made up. */
const MOST_FRAMES = 15;

export class Pacer {
  /** @type {number | null} */
  #last = null;
  /** Frames that are due and have not been taken, and a fraction of the next. */
  #owed = 0;

  /**
   * How many frames to run at a refresh of the display.
   * @param {number} now In milliseconds.
   */
  take(now) {
    const passed = this.#last === null ? 1 : (now - this.#last) / PERIOD;
    this.#last = now;
    this.#owed += passed > MOST_FRAMES ? 1 : passed;
    // Near 60 or 30 Hz, rounding alone would turn the clock's jitter into runs of skipped and doubled frames.
    const steady = Math.round(passed);
    const isInStep = steady > 0 && Math.abs(passed - steady) < 0.2 && Math.abs(this.#owed - steady) < 1;
    const count = isInStep ? steady : Math.max(0, Math.floor(this.#owed));
    this.#owed -= count;
    return count;
  }

  /** Forgets the time, for a program that needs no frames for now. */
  rest() {
    this.#last = null;
    this.#owed = 0;
  }
}
