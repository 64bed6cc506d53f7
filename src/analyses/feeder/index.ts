// The public API of unbalanced feeders.
export {};
