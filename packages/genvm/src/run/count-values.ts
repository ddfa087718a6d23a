import { addressBytes } from '@assize/calldata'

const tags = { bytes: 3, string: 4, array: 5, map: 6 }
const addressHeader = 3 << 3
const headerBytesPerValue = 8

/**
 * Measures what decoding calldata would build, without building it. A long integer counts as several
 * values. Malformed data gets some count too, and is left for the decoder to refuse. Counting stops
 * just past `countMax`.
 */
export function countValues(bytes: Uint8Array, countMax: number): number {
  let offset = 0
  const readNumber = (): number => {
    let number = 0
    for (let scale = 1; offset < bytes.length; scale *= 128) {
      const byte = bytes[offset++] ?? 0
      // A number beyond this is an integer's value, of which only the tag matters here.
      if (scale < 2 ** 42) number += (byte & 0x7f) * scale
      if (byte < 0x80) break
    }
    return number
  }

  let count = 1
  const open = [{ left: 1, keyed: false }]
  for (let parent = open.at(-1); parent && offset < bytes.length; parent = open.at(-1)) {
    if (parent.left-- === 0) {
      open.pop()
      continue
    }
    if (parent.keyed) {
      const keyBytes = readNumber()
      offset += keyBytes
    }
    const start = offset
    const header = readNumber()
    count += Math.floor((offset - start) / headerBytesPerValue)
    const [tag, size] = [header % 8, Math.floor(header / 8)]
    if (tag === tags.bytes || tag === tags.string) offset += size
    if (header === addressHeader) offset += addressBytes
    if (tag === tags.array || tag === tags.map) {
      // The decoder allocates for as many items as are announced.
      count += size
      open.push({ left: size, keyed: tag === tags.map })
    }
    if (count > countMax) break
  }
  return count
}
