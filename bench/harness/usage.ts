// What a process and its descendants use, from Linux's /proc.
import { readdirSync, readFileSync } from 'node:fs'

const tickMs = 10

/** Includes the children that have ended. */
export function cpuMsOf(root: number): number {
  const ticks = familyOf(root).flatMap((pid) =>
    // The name, in brackets, may hold spaces. utime, stime, cutime and cstime follow it.
    read(`/proc/${pid}/stat`)
      .replace(/^.*\) /s, '')
      .split(' ')
      .slice(11, 15)
      .map(Number),
  )
  return tickMs * sum(ticks)
}

/** Resident memory. A page that several processes share counts for each. */
export function megabytesOf(root: number): number {
  const kibibytes = familyOf(root).map((pid) =>
    Number(/^VmRSS:\s+(\d+)/m.exec(read(`/proc/${pid}/status`))?.[1] ?? 0),
  )
  return (sum(kibibytes) * 1024) / 1e6
}

/** Returns a function that gives the share of the time since then that a hypervisor gave to others. */
export function watchStolenTime(): () => number {
  // user, nice, system, idle, iowait, irq, softirq and steal.
  const readTicks = (): number[] => read('/proc/stat').split(/\s+/).slice(1, 9).map(Number)
  const before = readTicks()
  return () => {
    const ticks = readTicks().map((now, index) => now - (before[index] ?? 0))
    return (ticks[7] ?? 0) / Math.max(1, sum(ticks))
  }
}

function familyOf(pid: number): number[] {
  const children = threadsOf(pid).flatMap(
    (thread) => read(`/proc/${pid}/task/${thread}/children`).match(/\d+/g) ?? [],
  )
  return [pid, ...children.flatMap((child) => familyOf(Number(child)))]
}

// A process can end between its listing and its reading.

function threadsOf(pid: number): string[] {
  try {
    return readdirSync(`/proc/${pid}/task`)
  } catch {
    return []
  }
}

function read(path: string): string {
  try {
    return readFileSync(path, 'utf8')
  } catch {
    return ''
  }
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0)
}
