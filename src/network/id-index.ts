/**
 * Finds a row by its id. A Map would hold at most 16 million entries, at ten times the memory.
 *
 * The first probe is the id's own low bits, so consecutive ids never collide and stay close in memory. Later probes
 * stride by a hash, so that ids with a pattern, such as multiples of 65,536, do not pile up.
 */
export class IdIndex {
  /** Row + 1, or 0 where empty. */
  readonly #slots: Int32Array;
  #size = 0;

  constructor(capacity: number) {
    this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(Math.max(16, capacity * 1.5))));
  }

  get isFull(): boolean {
    return this.#size * 1.25 >= this.#slots.length;
  }

  /** Adds `row`, unless an earlier row has its id. */
  insert(ids: Float64Array, row: number): void {
    if (Number.isNaN(ids[row])) return;
    const slot = this.#slotOf(ids, ids[row]);
    if (this.#slots[slot] !== 0) return;
    this.#slots[slot] = row + 1;
    this.#size++;
  }

  /** The first row with this id, or -1. */
  find(ids: Float64Array, id: number): number {
    return this.#slots[this.#slotOf(ids, id)] - 1;
  }

  #slotOf(ids: Float64Array, id: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let slot = id & mask;
    if (slots[slot] === 0 || ids[slots[slot] - 1] === id) return slot;
    const mixed = Math.imul(id ^ Math.imul(id / 2 ** 32, 0x85ebca6b) ^ ((id % 1) * 2 ** 31), 0x9e3779b1);
    const stride = (mixed ^ (mixed >>> 15)) | 1;
    do slot = (slot + stride) & mask;
    while (slots[slot] !== 0 && ids[slots[slot] - 1] !== id);
    return slot;
  }
}
