export {
  type AppealParameters,
  appealsPerParty,
  countAppealsBy,
  fileAppeal,
} from './appeals/file.js'
export * from './audit/index.js'
export * from './auth/index.js'
export * from './cases/index.js'
export * from './chains/index.js'
export * from './contracts/index.js'
export * from './development/index.js'
export {
  claimDuty,
  findDueDuties,
  leaseMs,
  releaseDuty,
  renewLease,
  renewLeases,
} from './duties/lease.js'
export type { Lease, Wakeup } from './duties/schedule.js'
export * from './envelopes/index.js'
export {
  invariant,
  LeaseLostError,
  type LimitName,
  LimitReached,
  Refusal,
  type RefusalCode,
} from './errors.js'
export * from './events/index.js'
export * from './idempotency/index.js'
export { getBalance, mint } from './ledger/balances.js'
export * from './monitoring/index.js'
export * from './payments/index.js'
export * from './reads/index.js'
export * from './reviews/index.js'
export {
  beginRound,
  deferRound,
  nextRoundAt,
  type RoundWork,
  returnAttempt,
} from './rounds/begin.js'
export { closeWithoutVote, type Progress, revealRound, storeProgress } from './rounds/close.js'
export { appendJournal, clearJournal } from './rounds/journal.js'
export * from './rounds/look-ahead.js'
export { type Cast, substitute } from './rounds/seats.js'
export * from './routes/index.js'
export { liveCaseStatuses } from './schema/cases.js'
export { type QueueName, queueNames } from './schema/duties.js'
export type { Round, Seat } from './schema/rounds.js'
export type { StatePin, StatePins } from './schema/state.js'
export type { Appeal, Simulation, ValidatorProfile } from './schema/transactions.js'
export { compareSchema, type SchemaState } from './schema-version.js'
export * from './senders/index.js'
export * from './settlements/index.js'
export { loadCode } from './state/codes.js'
export {
  type ContractView,
  getContractCode,
  pinState,
  readCodeHash,
  readPages,
  StaleStateError,
} from './state/read.js'
export * from './statistics/index.js'
export type {
  Reader,
  Store,
  StoreOptions,
  StoreTransaction,
} from './store.js'
export { cancelTransaction } from './transactions/cancel.js'
export { isEvmCall } from './transactions/children.js'
export { balanceSeenBy } from './transactions/effects.js'
export { loadEndedRounds, loadEvidence, subjectOf } from './transactions/evidence.js'
export { finalizeDue } from './transactions/finalize.js'
export {
  getTransaction,
  getTransactionRecord,
  listTransactions,
  type PublicSeat,
  type PublicTransaction,
  type TransactionFilter,
  type TransactionRecord,
} from './transactions/record.js'
export { retryTransaction } from './transactions/retry.js'
export { type LaneTransaction, tookEffect } from './transactions/rows.js'
export { expectsContract, type SubmitParameters, submitTransaction } from './transactions/submit.js'
export { listDecidingVotes } from './transactions/votes.js'
export * from './upkeep/index.js'
export {
  listValidators,
  loadPool,
  removeValidator,
  saveValidator,
  type Validator,
} from './validators/pool.js'
export { listValidatorRecords } from './validators/records.js'
export * from './webhooks/index.js'
