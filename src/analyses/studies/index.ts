// The public API of batch studies.
export {};
