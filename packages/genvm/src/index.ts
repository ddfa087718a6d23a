export { unlessAborted, withController, withSignal } from './abortable.js'
export { type CheckContractReturnType, type ContractSchema, checkContract } from './check.js'
export * from './create-genvm.js'
export type * from './execution.js'
export { InfrastructureFault, JournalMismatchError } from './fault.js'
export type * from './journal.js'
export { limits } from './limits.js'
export { createModules, type Modules, type OracleParameters } from './modules/create-modules.js'
export * from './modules/settings.js'
export {
  type AddressGuard,
  createAddressGuard,
  ForbiddenUrlError,
} from './modules/web/address-guard.js'
export { createGuardedFetch, type GuardedFetch } from './modules/web/guarded-fetch.js'
export * from './world.js'
