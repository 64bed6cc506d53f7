// Counts customers and violations by the substation or transformer that supplies them.

export interface Group {
  /** The row of the substation's bus, or of the transformer. */
  readonly row: number;
  /** The row of its worst customer, and by how much that one exceeds a limit. */
  worst: number;
  excessPercent: number;
  customers: number;
  violations: number;
}

export class Groups {
  readonly #groups = new Map<number, Group>();

  add(row: number, customer: number, excessPercent: number): void {
    if (row < 0) return;
    let group = this.#groups.get(row);
    if (!group) {
      group = { row, worst: customer, excessPercent, customers: 0, violations: 0 };
      this.#groups.set(row, group);
    }
    group.customers++;
    if (excessPercent > 0) group.violations++;
    if (excessPercent > group.excessPercent) [group.worst, group.excessPercent] = [customer, excessPercent];
  }

  /** Those with a violation, worst first. */
  violated(): Group[] {
    return [...this.#groups.values()]
      .filter(({ violations }) => violations > 0)
      .sort((a, b) => b.excessPercent - a.excessPercent);
  }
}
