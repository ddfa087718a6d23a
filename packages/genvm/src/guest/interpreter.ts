import { limits } from '../limits.js'
import { exportNames } from '../wasm/counters.js'
import { emscriptenFunctions, forbiddenImport } from './emscripten.js'
import { type HostFunction, Instance } from './instance.js'
import { GuestMemory } from './memory.js'
import { PagedMemory, type Pages } from './paged-memory.js'
import { hostCallFuel, OpenFiles, type System, wasiErrnos, wasiFunctions } from './wasi.js'

const archivePaths = { stdlib: '/lib/python314.zip', sdk: '/lib/sdk.zip' } as const

export type Archives = Record<keyof typeof archivePaths, Uint8Array>

/** The values of the interpreter's own mutable globals, such as its stack pointer. */
export type Registers = readonly number[]

export type PythonSystem = System & {
  /** Serves `_genvm_host`: a reply, null for none, or an errno. */
  request(bytes: Buffer): Uint8Array | null | number
}

const environment = [
  'PYTHONHOME=/',
  `PYTHONPATH=${archivePaths.sdk}`,
  'PYTHONHASHSEED=0',
  'PYTHONUTF8=1',
  'PYTHONDONTWRITEBYTECODE=1',
  'PYTHONNOUSERSITE=1',
  'PYTHONUNBUFFERED=1',
  'TZ=UTC',
]

const hostDescriptor = 3

/** CPython's wasm on our own imports. None of Pyodide's or Emscripten's JavaScript is loaded. */
export class Interpreter {
  readonly instance: Instance
  readonly memory: GuestMemory
  readonly pages: PagedMemory
  readonly files = new OpenFiles()
  private readonly globals: WebAssembly.Global[]
  private current: PythonSystem | null = null

  constructor(module: WebAssembly.Module, archives: Archives, base?: Pages) {
    const functions = this.hostFunctions(archives)
    this.instance = new Instance(module, {
      resolve: (name) =>
        functions[name] ??
        (() => {
          throw forbiddenImport(name)
        }),
      onHostCall: () => this.system.charge(hostCallFuel),
    })
    this.pages = new PagedMemory(this.instance.memory, limits.memoryBytesMax, base)
    this.memory = new GuestMemory(this.instance.memory, {
      bytesMax: limits.memoryBytesMax,
      onWrite: (address, length) => this.pages.mark(address, length),
    })
    this.globals = Object.keys(this.instance.exports)
      .filter((name) => name.startsWith(exportNames.statePrefix))
      .map((name) => this.instance.global(name))
  }

  get system(): PythonSystem {
    if (!this.current) throw new Error('The interpreter called its host outside a run.')
    return this.current
  }

  get registers(): Registers {
    return this.globals.map(({ value }) => value)
  }

  set registers(values: Registers) {
    for (const [index, global] of this.globals.entries()) global.value = values[index]
  }

  /** Calls a function of CPython's C API. */
  call(system: PythonSystem, name: string, ...parameters: number[]): number {
    this.current = system
    try {
      return this.instance.call(name, ...parameters)
    } finally {
      this.current = null
      this.files.delete(hostDescriptor)
    }
  }

  private hostFunctions({ stdlib, sdk }: Archives): Record<string, HostFunction> {
    const wasi = wasiFunctions(this, environment)
    const archives = new Map([
      [archivePaths.stdlib, stdlib],
      [archivePaths.sdk, sdk],
    ])
    return {
      ...wasi,
      ...emscriptenFunctions(this, archives),
      fd_write: (descriptor: number, vectors: number, count: number, writtenOut: number) =>
        descriptor === hostDescriptor
          ? this.serve(vectors, count, writtenOut)
          : wasi.fd_write(descriptor, vectors, count, writtenOut),
    }
  }

  /** One write is one request. It reports 0 for no reply, or one more than the bytes to read back. */
  private serve(vectors: number, count: number, writtenOut: number): number {
    const { memory } = this
    if (count !== 1) return wasiErrnos.inval
    const reply = this.system.request(
      memory.view(memory.readU32(vectors), memory.readU32(vectors + 4)),
    )
    if (typeof reply === 'number') return reply
    if (reply) this.files.set(hostDescriptor, { bytes: reply, offset: 0 })
    memory.writeU32(writtenOut, reply ? reply.length + 1 : 0)
    return wasiErrnos.success
  }
}
