export { type Call, decodeCall, encodeCall } from './call.js'
export { decodeCalldata } from './decode.js'
export { encodeCalldata } from './encode.js'
export type { Hex } from './hex.js'
export { calldataFromJson, calldataToJson, type Json } from './json.js'
export { decodeResult, encodeResult, isReturn, type Result } from './result.js'
export {
  addressBytes,
  CalldataAddress,
  CalldataError,
  type CalldataMap,
  type CalldataValue,
  isCalldataArray,
  isCalldataMap,
} from './value.js'
