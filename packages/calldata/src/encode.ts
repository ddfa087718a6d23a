import { compareBytes, nestingMax, specials, tags } from './format.js'
import {
  CalldataAddress,
  CalldataError,
  type CalldataMap,
  type CalldataValue,
  isCalldataArray,
  isCalldataMap,
} from './value.js'

const utf8 = new TextEncoder()
/** V8 keeps a typed array of up to this size on its own heap. */
const shortBytesMax = 64
/** With its tag, a number below this is still exact as a double. */
const exactHeaderMax = 2 ** 50

/**
 * Encodes a value in its one canonical form, so equal values give equal bytes.
 *
 * @example
 * encodeCalldata({ method: 'get', args: [1n] })
 */
export function encodeCalldata(value: CalldataValue): Uint8Array {
  const writer = new Writer()
  writer.value(value)
  return writer.finish()
}

class Writer {
  /** Loose bytes are gathered until a longer piece follows, since a typed array is dear to make. */
  private readonly pieces: ArrayLike<number>[] = []
  private loose: number[] = []
  private readonly path: (string | number)[] = []

  finish(): Uint8Array {
    const pieces = [...this.pieces, this.loose]
    const encoded = new Uint8Array(pieces.reduce((total, piece) => total + piece.length, 0))
    let offset = 0
    for (const piece of pieces) {
      encoded.set(piece, offset)
      offset += piece.length
    }
    return encoded
  }

  value(value: CalldataValue): void {
    if (this.path.length > nestingMax) {
      throw new CalldataError(`Calldata nests deeper than ${nestingMax} levels: flatten the value.`)
    }
    if (value === null) {
      this.header(tags.special, specials.null)
    } else if (typeof value === 'boolean') {
      this.header(tags.special, value ? specials.true : specials.false)
    } else if (typeof value === 'bigint') {
      if (value >= 0n) this.header(tags.nonNegative, value)
      else this.header(tags.negative, -value - 1n)
    } else if (typeof value === 'string') {
      this.sized(tags.string, toUtf8(value))
    } else if (value instanceof Uint8Array) {
      this.sized(tags.bytes, value)
    } else if (value instanceof CalldataAddress) {
      this.header(tags.special, specials.address)
      this.bytes(value.toBytes())
    } else if (isCalldataArray(value)) {
      this.header(tags.array, value.length)
      for (const [index, item] of value.entries()) this.member(index, item)
    } else if (isCalldataMap(value)) {
      this.map(value)
    } else {
      const place = this.path.length > 0 ? ` at ${this.path.join('.')}` : ''
      throw new CalldataError(
        `Calldata cannot hold the ${typeof value} ${String(value)}${place}: ` +
          'pass a bigint (scaled, for a fraction) or a string.',
      )
    }
  }

  private map(map: CalldataMap): void {
    const entries = Object.entries(map)
      .map(([key, item]) => ({ key, keyBytes: toUtf8(key), item }))
      .sort((left, right) => compareBytes(left.keyBytes, right.keyBytes))
    this.header(tags.map, entries.length)
    for (const { key, keyBytes, item } of entries) {
      this.uleb128(keyBytes.length)
      this.bytes(keyBytes)
      this.member(key, item)
    }
  }

  private member(step: string | number, item: CalldataValue): void {
    this.path.push(step)
    this.value(item)
    this.path.pop()
  }

  private sized(tag: number, bytes: Uint8Array): void {
    this.header(tag, bytes.length)
    this.bytes(bytes)
  }

  private header(tag: number, number: bigint | number): void {
    if (number < exactHeaderMax) {
      this.uleb128(Number(number) * 8 + tag)
      return
    }
    // Shifting a huge bigint seven bits at a time would take quadratic time.
    const bits = ((BigInt(number) << 3n) | BigInt(tag)).toString(2)
    for (let end = bits.length; end > 0; end -= 7) {
      const group = Number.parseInt(bits.slice(Math.max(0, end - 7), end), 2)
      this.loose.push(end > 7 ? group | 0x80 : group)
    }
  }

  private uleb128(number: number): void {
    let rest = number
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.loose.push((rest % 0x80) | 0x80)
    this.loose.push(rest)
  }

  private bytes(bytes: Uint8Array): void {
    if (bytes.length <= shortBytesMax) {
      for (const byte of bytes) this.loose.push(byte)
    } else {
      this.pieces.push(this.loose, bytes)
      this.loose = []
    }
  }
}

/** Most strings are short ASCII keys, for which a call of the encoder costs more than a copy. */
function toUtf8(text: string): Uint8Array {
  if (text.length > shortBytesMax) return utf8.encode(text)
  const bytes = new Uint8Array(text.length)
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    if (code >= 0x80) return utf8.encode(text)
    bytes[index] = code
  }
  return bytes
}
