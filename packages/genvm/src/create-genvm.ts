import { closeSync, openSync } from 'node:fs'
import { unlessAborted } from './abortable.js'
import { execute } from './execute.js'
import type { GenVm } from './execution.js'
import { InfrastructureFault } from './fault.js'
import { readImageHeader } from './sandbox/image.js'
import { Pool } from './sandbox/pool.js'
import type { OpenImage } from './sandbox/spawn-sandbox.js'

export type CreateGenVmParameters = {
  /** How many runs may compute at once, each in its own process. Any number may be in flight. */
  processes?: number
  /** The watchdog's wall-clock limit for one run. Fuel ends a contract long before it. */
  runTimeoutMs?: number
}

export type CreateGenVmReturnType = GenVm & {
  /** Of the sandbox processes that are running now, for measuring their memory. */
  processIds(): number[]
}

/** The same path from `src/` and from `dist/`. */
const imageUrl = new URL('../dist/genvm.image', import.meta.url)

/**
 * Starts a VM. Its processes hold no secrets, are replaced when they die, and end with this one.
 *
 * @example
 * const vm = createGenVm({ processes: 2 })
 * const { result, writes } = await vm.execute({ code, message, access: 'write', role, world, seed, oracle })
 * await vm.close()
 */
export function createGenVm(parameters: CreateGenVmParameters = {}): CreateGenVmReturnType {
  const { processes = 1, runTimeoutMs = 120_000 } = parameters
  if (!Number.isInteger(processes) || processes < 1) {
    throw new RangeError(`A VM needs a whole number of processes from 1 up, not ${processes}.`)
  }
  const image = openImage()
  const pool = new Pool({ image, processes, runTimeoutMs })
  let closing: Promise<void> | undefined
  return {
    runtime: image.header.runtime,
    async execute(execution) {
      const { signal } = execution
      signal?.throwIfAborted()
      // A callback that ignores the signal must not hold up the rejection.
      return signal ? unlessAborted(signal, execute(pool, execution)) : execute(pool, execution)
    },
    processIds: () => pool.processIds,
    close() {
      closing ??= pool.close().then(() => closeSync(image.descriptor))
      return closing
    },
  }
}

/** The image stays open, so a process that is replaced after a rebuild runs the same runtime. */
function openImage(): OpenImage {
  try {
    const descriptor = openSync(imageUrl, 'r')
    return { descriptor, header: readImageHeader(descriptor) }
  } catch (cause) {
    throw new InfrastructureFault('The VM image is missing or damaged: run "npm run build".', {
      retryable: false,
      cause,
    })
  }
}
