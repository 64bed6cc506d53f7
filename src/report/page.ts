// What a report holds. pages/ makes this from a result, html.ts writes it, and viewer/ draws it.
// It travels as JSON, so the viewer sees plain arrays, with null for NaN.

export type Numbers = ArrayLike<number>;
export type Columns = Readonly<Record<string, ArrayLike<unknown>>>;

export interface Verdict {
  readonly level: 'good' | 'warning' | 'failed';
  readonly headline: string;
  readonly detail?: string;
}

/** The worst few of `count` things that are wrong, or that matter most. */
export interface Finding {
  readonly title: string;
  readonly count: number;
  readonly rows: readonly (readonly string[])[];
}

export interface Series {
  readonly label: string;
  readonly values: Numbers;
  /** Default `line`. Areas are stacked, upwards if positive and downwards if negative. */
  readonly style?: 'line' | 'points' | 'bars' | 'area';
  /** For points: the index of the point to which each is joined, or -1. */
  readonly parents?: Numbers;
  /** It is the series before it, past a turn: the same colour, dashed. */
  readonly continues?: boolean;
  /** A line goes on across missing values. */
  readonly spansGaps?: boolean;
}

export interface Chart {
  readonly kind: 'chart';
  readonly title: string;
  readonly note?: string;
  /** Ascending. Dates are seconds since 1970. `names` are shown under the pointer. */
  readonly x: {
    readonly label: string;
    readonly values: Numbers;
    readonly isDate?: boolean;
    readonly names?: readonly string[];
  };
  readonly y: { readonly label: string; readonly isLog?: boolean; readonly limits?: readonly number[] };
  readonly series: readonly Series[];
  /** Shades the space between the first series and the last. */
  readonly isEnvelope?: boolean;
}

/** One kind of element on a map. */
export interface Layer {
  readonly names: readonly string[];
  /** What the colour shows. */
  readonly label: string;
  readonly unit: string;
  readonly values: Numbers;
  readonly scale: 'voltage' | 'loading' | 'price';
  readonly range: readonly [number, number];
  /** Rows that stand out, worst first, and what that means. */
  readonly marked: readonly number[];
  readonly markedAs: string;
}

export interface GridMap {
  readonly kind: 'map';
  readonly title: string;
  readonly note?: string;
  /** North is up, and both have one scale. */
  readonly x: Numbers;
  readonly y: Numbers;
  /** Rows of buses. */
  readonly from: Numbers;
  readonly to: Numbers;
  /** Branches that are out of service, which are dashed. */
  readonly open?: readonly number[];
  readonly buses: Layer;
  readonly branches: Layer;
}

export type Picture = Chart | GridMap;

export interface Table {
  /** The field of the result. */
  readonly name: string;
  readonly columns: Columns;
  /** Says which rows were left out. */
  readonly note?: string;
}

export interface Page {
  /** The analysis, in words. */
  readonly subject: string;
  readonly verdict: Verdict;
  readonly figures: readonly (readonly [label: string, value: string])[];
  readonly findings: readonly Finding[];
  readonly pictures: readonly Picture[];
  readonly tables: readonly Table[];
}
