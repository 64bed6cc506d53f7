/** One method of an analysis, as `busbar methods` lists it. */
export interface MethodInfo {
  readonly name: string;
  readonly summary: string;
  /** False for an approximation or a relaxation. */
  readonly exact: boolean;
}
