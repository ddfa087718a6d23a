/** What one caller can ask for. docs/rpc.md states these defaults. */
export const defaultLimits = {
  /** Room for the largest code and calldata, in hex. */
  bodyBytesMax: 8 * 1024 * 1024,
  batchCallsMax: 100,
  /** Once a batch has answered this much, its remaining calls are refused. */
  batchReplyBytesMax: 32 * 1024 * 1024,
  codeBytesMax: 2 * 1024 * 1024,
  calldataBytesMax: 1024 * 1024,
  /** In wei. Far above any supply, and far enough below 2^256 that no balance can overflow. */
  valueMax: 2n ** 128n,
  committeeSizeMax: 25,
  rotationsMax: 10,
  // Undecided transactions. docs/settings.md states these.
  pendingMax: 50_000,
  pendingPerContractMax: 1000,
  pendingPerSenderMax: 10_000,
  readTimeoutMs: 30_000,
  /** For a read that may reach a model or the web. */
  permittedReadTimeoutMs: 120_000,
  // For each wallet, key or client address. docs/rest.md states these.
  readsPerMinute: 6000,
  writesPerMinute: 600,
  signInsPerMinute: 120,
  streamsPerMinute: 120,
  /** Waits and streams that are open at once, of all callers together. */
  waitsMax: 10_000,
  /** A client then resumes from its last event, and its rights are checked again. */
  streamLifeMs: 5 * 60_000,
}

export type Limits = typeof defaultLimits
