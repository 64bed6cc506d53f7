// The public API of optimal power flow.
export {};
