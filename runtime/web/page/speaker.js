// Live sound: each frame's samples are queued on the sound card's clock, a little ahead of it.
//
// A click is a jump in the wave. So every block ends in a short slope down to silence, which the next block cancels by
// adding its opposite. When the next comes on time the sum is the program's own wave, and when it is late the sound
// fades out and in. Unlike an audio worklet, this also works from a file and over plain HTTP.

const RATE = 44100;
const BLOCK = 735;
const SLOPE = 128;
// These are counts of samples too.
const LEAST_LEAD = 3 * BLOCK;
const MOST_LEAD = 12 * BLOCK;
/** The browser may be mixing this far past the time that it gives. */
const MARGIN = 512;

export class Speaker {
  #isMuted = false;
  /** @type {AudioContext | null} */
  #context = null;
  /** Where the next block belongs, on the card's clock. */
  #next = 0;
  /** How far ahead of the card to stay. It grows each time that proves too little. */
  #lead = LEAST_LEAD;
  /** How far ahead the last blocks have been, on average. */
  #ahead = LEAST_LEAD;
  /** @type {number[] | null} The left and right samples that the last block ended on, if the next follows it. */
  #last = null;

  /** Browsers allow sound only once the user has done something, so this is called at every gesture. */
  wake() {
    try {
      this.#context ??= new AudioContext({ sampleRate: RATE });
    } catch {
      // As on a desktop with no sound card, the program plays silently.
    }
    if (this.#context?.state !== "running") this.#context?.resume().catch(() => {});
  }

  /** Returns whether the sound is now on. */
  toggle() {
    this.#isMuted = !this.#isMuted;
    if (this.#isMuted) setAudioSession("auto");
    return !this.#isMuted;
  }

  close() {
    this.#context?.close().catch(() => {});
  }

  /** @param {Int16Array | null} samples One frame of stereo sound, or null for silence. */
  play(samples) {
    const context = this.#context;
    if (context?.state !== "running") return;
    const now = Math.ceil(context.currentTime * RATE);
    if (this.#next < now + MARGIN) {
      // Much later than that is a pause, which no lead would have covered.
      const wasCutOff = this.#last !== null && now - this.#next < MOST_LEAD;
      this.#lead = wasCutOff ? Math.min(this.#lead + BLOCK, MOST_LEAD) : Math.max(this.#lead - BLOCK, LEAST_LEAD);
      this.#next = now + this.#lead;
      this.#ahead = this.#lead;
      this.#last = null;
    }
    // After a burst of frames, a block is left out rather than let the sound trail the picture.
    if (this.#next > now + this.#lead + MOST_LEAD) {
      this.#last = null;
      return;
    }
    const length = BLOCK + this.#stretch(this.#next - now);
    if (samples && !this.#isMuted) this.#queue(context, samples, length);
    else this.#last = null;
    this.#next += length;
  }

  /**
   * The card's clock and the page's drift apart. This is how many samples to add to a block, too few to hear.
   * @param {number} ahead
   */
  #stretch(ahead) {
    this.#ahead += (ahead - this.#ahead) / 32;
    const error = this.#lead - this.#ahead;
    return Math.abs(error) > BLOCK ? 2 * Math.sign(error) : 0;
  }

  /**
   * @param {AudioContext} context
   * @param {Int16Array} samples
   * @param {number} length
   */
  #queue(context, samples, length) {
    // Not before there is sound, since this also pauses the user's music.
    if (!this.#last) setAudioSession("playback");
    const buffer = context.createBuffer(2, length + SLOPE, RATE);
    this.#last = [0, 1].map((side) => {
      const sample = (/** @type {number} */ index) => (samples[2 * Math.min(index, BLOCK - 1) + side] ?? 0) / 32768;
      const [start, end] = [this.#last?.[side] ?? sample(0), sample(BLOCK - 1)];
      const wave = buffer.getChannelData(side);
      for (let index = 0; index < length; index++) {
        const place = (index * (BLOCK - 1)) / (length - 1);
        const whole = Math.floor(place);
        const value = sample(whole) + (sample(whole + 1) - sample(whole)) * (place - whole);
        wave[index] = value - start * Math.max(0, 1 - index / SLOPE);
      }
      for (let index = 0; index < SLOPE; index++) wave[length + index] = end * (1 - index / SLOPE);
      return end;
    });
    const source = context.createBufferSource();
    source.buffer = buffer;
    source.connect(context.destination);
    source.start(this.#next / RATE);
  }
}

/**
 * A silenced iPhone plays a page's sound only if that is of the type "playback".
 * @param {"auto" | "playback"} type
 */
function setAudioSession(type) {
  const session = Reflect.get(globalThis.navigator ?? {}, "audioSession");
  if (session && session.type !== type) session.type = type;
}
