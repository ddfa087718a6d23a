import type { Hex } from '@assize/calldata'
import { limits } from '../limits.js'
import { type PageKey, pageBytes } from '../world.js'
import { pageKey } from './slots.js'
import { Refusal } from './stop.js'
import { exhausted } from './usage.js'

export type StorageBackend = {
  /** The pages as they were before the transaction, in one round trip. */
  load(keys: readonly PageKey[]): Uint8Array[]
  spend(resource: 'pagesTouched' | 'pagesWritten', amount: number): void
}

type Page = {
  key: PageKey
  bytes: Uint8Array
  /** Until the page is loaded, only the bytes with a 1 here are known. */
  mask: Uint8Array | null
  written: boolean
}

/** The part of a read or write that falls on one page. `position` is its place in the whole. */
type Span = { page: Page; start: number; end: number; position: number }

/**
 * One contract's storage with the run's writes on top. A write does not wait for the page that it
 * lands on, so filling many new slots costs one round trip at the end, not one for each.
 */
export class Storage {
  private readonly pages = new Map<PageKey, Page>()

  constructor(private readonly backend: StorageBackend) {}

  read(slot: Hex, offset: number, length: number): Uint8Array {
    const spans = this.spans(slot, offset, length)
    const unknown = spans.filter(({ page, start, end }) =>
      page.mask?.subarray(start, end).includes(0),
    )
    this.load(unknown.map(({ page }) => page))
    const data = new Uint8Array(length)
    for (const { page, start, end, position } of spans) {
      data.set(page.bytes.subarray(start, end), position)
    }
    return data
  }

  /** Reads a slot that holds a u32 count and that many items. */
  readCounted(slot: Hex, itemBytes: number): Uint8Array {
    const count = Buffer.from(this.read(slot, 0, 4)).readUInt32LE()
    return this.read(slot, 4, Math.min(count * itemBytes, 2 ** 31))
  }

  /** Returns the keys of the pages written to. */
  write(slot: Hex, offset: number, data: Uint8Array): PageKey[] {
    const spans = this.spans(slot, offset, data.length)
    this.backend.spend('pagesWritten', spans.filter(({ page }) => !page.written).length)
    return spans.map(({ page, start, end, position }) => {
      page.bytes.set(data.subarray(position, position + end - start), start)
      page.mask?.fill(1, start, end)
      page.written = true
      return page.key
    })
  }

  /** The whole current content of pages that were written to. */
  export(keys: Iterable<PageKey>): Map<PageKey, Uint8Array> {
    const pages = [...keys].flatMap((key) => this.pages.get(key) ?? [])
    this.load(pages.filter(({ mask }) => mask))
    return new Map(pages.map(({ key, bytes }) => [key, bytes]))
  }

  /** Takes a copy of what a sandbox exported. */
  adopt(key: PageKey, bytes: Uint8Array): void {
    this.pages.set(key, { key, bytes: new Uint8Array(bytes), mask: null, written: true })
  }

  private spans(slot: Hex, offset: number, length: number): Span[] {
    if (offset + length > 2 ** 32) {
      throw new Refusal('inval', 'A storage access must stay within the 2^32 bytes of its slot.')
    }
    if (length > limits.pagesTouchedMax * pageBytes) throw exhausted('pagesTouched')
    const spans: Span[] = []
    for (let position = 0; position < length; ) {
      const start = (offset + position) % pageBytes
      const end = Math.min(pageBytes, start + length - position)
      const page = this.page(pageKey(slot, Math.floor((offset + position) / pageBytes)))
      spans.push({ page, start, end, position })
      position += end - start
    }
    return spans
  }

  private page(key: PageKey): Page {
    let page = this.pages.get(key)
    if (!page) {
      this.backend.spend('pagesTouched', 1)
      const both = new Uint8Array(2 * pageBytes)
      page = {
        key,
        bytes: both.subarray(0, pageBytes),
        mask: both.subarray(pageBytes),
        written: false,
      }
      this.pages.set(key, page)
    }
    return page
  }

  private load(pages: readonly Page[]): void {
    if (pages.length === 0) return
    const originals = this.backend.load(pages.map(({ key }) => key))
    for (const [index, page] of pages.entries()) {
      const original = originals[index] ?? new Uint8Array()
      if (page.written) {
        for (const [at, byte] of original.entries())
          if (page.mask?.[at] === 0) page.bytes[at] = byte
      } else {
        page.bytes.set(original)
      }
      page.mask = null
    }
  }
}
