// The public API of generated grids.
export {};
