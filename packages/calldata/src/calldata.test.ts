import fc from 'fast-check'
import { abi } from 'genlayer-js'
import { CalldataAddress as StockAddress } from 'genlayer-js/types'
import { describe, expect, test } from 'vitest'
import {
  CalldataAddress,
  calldataFromJson,
  calldataToJson,
  decodeCall,
  decodeCalldata,
  decodeResult,
  encodeCall,
  encodeCalldata,
  encodeResult,
} from './index.js'

const hex = (bytes) => Buffer.from(bytes).toString('hex')
const bytes = (digits) => new Uint8Array(Buffer.from(digits, 'hex'))

const text = fc.string({ unit: 'binary', maxLength: 12 })
const { value: values } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(null, true, false),
    fc.bigInt({ min: -(2n ** 300n), max: 2n ** 300n }),
    fc.bigInt({ min: -300n, max: 300n }),
    text,
    fc.uint8Array({ maxLength: 40 }),
    fc.uint8Array({ minLength: 20, maxLength: 20 }).map(CalldataAddress.fromBytes),
    fc.array(tie('value'), { maxLength: 5 }),
    fc.dictionary(fc.oneof(text, fc.constantFrom('$int', '$map', '__proto__')), tie('value'), {
      maxKeys: 4,
    }),
  ),
}))
const runs = { seed: 20261220, numRuns: 500 }

function forStockClient(value) {
  if (value instanceof CalldataAddress) return new StockAddress(value.toBytes())
  if (Array.isArray(value)) return value.map(forStockClient)
  if (value === null || typeof value !== 'object' || value instanceof Uint8Array) return value
  return new Map(Object.entries(value).map(([key, item]) => [key, forStockClient(item)]))
}

describe('calldata', () => {
  test.each([
    [16n, '8101'],
    [-17n, '8201'],
    [2n ** 64n, '81808080808080808010'],
    ['é€', '2cc3a9e282ac'],
    [{ b: 1n, aa: 2n, B: 3n }, '1e01421902616111016209'],
    [{ '\u{10000}': 1n, '\uffff': 2n }, '1603efbfbf1104f090808009'],
  ])('encodes %o as %s', (value, digits) => {
    expect(hex(encodeCalldata(value))).toBe(digits)
    expect(decodeCalldata(bytes(digits))).toEqual(value)
  })

  test('agrees with genlayer-js where a double stops being exact, and on pieces of any length', () => {
    const integers = [49n, 50n, 53n].flatMap((bits) => [2n ** bits - 1n, 2n ** bits, ~(2n ** bits)])
    const pieces = [63, 64, 65, 3000].flatMap((length) => [
      'a'.repeat(length),
      `${'a'.repeat(length - 1)}é`,
      { ['k'.repeat(length)]: new Uint8Array(length).fill(200) },
    ])
    const value = [...integers, ...pieces]
    expect(hex(encodeCalldata(value))).toBe(hex(abi.calldata.encode(forStockClient(value))))
  })

  test('round-trips, and agrees with the genlayer-js encoder', () => {
    const property = fc.property(values, (value) => {
      const encoded = encodeCalldata(value)
      expect(decodeCalldata(encoded)).toEqual(value)
      expect(hex(encoded)).toBe(hex(abi.calldata.encode(forStockClient(value))))
    })
    fc.assert(property, runs)
  })

  test.each([
    ['8100', 'padded'],
    ['16016209016109', 'ascend'],
    ['16016109016109', 'unique'],
    ['0cff', 'UTF-8'],
    ['0000', 'follow'],
    ['07', 'tag 7'],
    ['20', 'special'],
    ['', 'too early'],
    ['fdffffffffffffffff7f', 'too early'],
    [`${'0d'.repeat(129)}00`, 'deeper than 128'],
  ])('refuses %s', (digits, cause) => {
    expect(() => decodeCalldata(bytes(digits))).toThrow(cause)
  })

  test('accepts one spelling of each value and no other', () => {
    const property = fc.property(fc.uint8Array({ maxLength: 6 }), (input) => {
      let value: ReturnType<typeof decodeCalldata>
      try {
        value = decodeCalldata(input)
      } catch (error) {
        expect(error.name).toBe('CalldataError')
        return
      }
      expect(encodeCalldata(value)).toEqual(input)
    })
    fc.assert(property, { ...runs, numRuns: 5000 })
  })

  test('names the argument that holds a float', () => {
    expect(() => encodeCall({ method: 'bet', args: [1n, { odds: 1.5 }] })).toThrow(
      'the number 1.5 at args.1.odds',
    )
  })
})

describe('calls and results', () => {
  test('leaves empty parts out of a call', () => {
    expect(hex(encodeCall({}))).toBe('06')
    expect(hex(encodeCall({ method: 'get', args: [1n] }))).toBe(
      '1604617267730d09066d6574686f641c676574',
    )
    expect(decodeCall(bytes('06'))).toEqual({ method: null, args: [], kwargs: {} })
    expect(() => decodeCall(encodeCalldata({ method: 1n }))).toThrow('"method" string')
  })

  test('puts a code byte before a result', () => {
    expect(hex(encodeResult({ kind: 'return', value: 1n }))).toBe('0009')
    expect(decodeResult(bytes('016e6f'))).toEqual({ kind: 'user_error', message: 'no' })
    expect(() => decodeResult(bytes(''))).toThrow('code byte')
  })
})

describe('calldata as JSON', () => {
  test('loses nothing', () => {
    const property = fc.property(values, (value) => {
      const parsed = JSON.parse(JSON.stringify(calldataToJson(value)))
      expect(encodeCalldata(calldataFromJson(parsed))).toEqual(encodeCalldata(value))
    })
    fc.assert(property, runs)
  })

  test.each([
    [[1, 2.5], 'args[1] is 2.5'],
    [[2 ** 53], '{"$int": "…"}'],
    [[{ to: { $address: '0x12' } }], 'args[0].to is not a valid $address'],
  ])('refuses %j', (json, message) => {
    expect(() => calldataFromJson(json, 'args')).toThrow(message)
  })
})
