// What the page and the engine say to each other. All of it survives a structured clone.
import type { ContingencyResult, PowerFlowResult, Progress } from 'busbar';

export interface Flow {
  /** Absent if there is no solution; `problem` then says why. */
  readonly result?: PowerFlowResult;
  readonly problem?: string;
  /** Rows of the buses that are outside their limits, or else at which the solve fails. */
  readonly markedBuses: number[];
}

export interface OpenCase {
  readonly name: string;
  readonly buses: {
    readonly id: Float64Array;
    readonly name: string[];
    readonly x: Float64Array;
    readonly y: Float64Array;
  };
  /** `from` and `to` are rows of buses. */
  readonly branches: {
    readonly id: Float64Array;
    readonly from: Int32Array;
    readonly to: Int32Array;
    readonly inService: boolean[];
  };
  readonly loads: { readonly id: Float64Array; readonly bus: Float64Array; readonly pMw: Float64Array };
  readonly flow: Flow;
}

export interface Engine {
  open(file: string): Promise<OpenCase>;
  setLoad(id: number, pMw: number): Promise<Flow>;
  setBranch(id: number, inService: boolean): Promise<Flow>;
  /** After `cancel` it gives the outages that were finished, or nothing if there were none. */
  studyOutages(): Promise<Pick<ContingencyResult, 'complete' | 'counts' | 'outages'> | undefined>;
  cancel(): Promise<void>;
}

/** `window.busbar`. The page names no file: the user chooses one in the main process's dialog. */
export interface Bridge extends Omit<Engine, 'open'> {
  chooseCase(): Promise<OpenCase | undefined>;
  onProgress(listener: (progress: Progress) => void): void;
}

/** What the page may ask of the engine directly. */
export const PAGE_CALLS = ['setLoad', 'setBranch', 'studyOutages', 'cancel'] as const;

export interface Request {
  readonly id: number;
  readonly method: keyof Engine;
  readonly args: unknown[];
}

/** An error travels as its message, since Electron's channels drop an error's own fields. */
export interface Reply {
  readonly value?: unknown;
  readonly error?: string;
}

export type EngineMessage = (Reply & { readonly id: number }) | { readonly progress: Progress };
