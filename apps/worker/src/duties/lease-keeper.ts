import {
  type Lease,
  LeaseLostError,
  leaseMs,
  renewLease,
  renewLeases,
  type Store,
} from '@assize/db'

/** Renews a lease until the returned function is called, and aborts the controller if it is lost. */
export type KeepLease = (lease: Lease, controller: AbortController) => () => void

type Kept = { lease: Lease; controller: AbortController; renewedAt: number }

const renewEveryMs = leaseMs / 5

/** One statement renews all the leases of a runner, which may hold a thousand. */
export function createLeaseKeeper(store: Store): KeepLease {
  const kept = new Set<Kept>()
  let timer: NodeJS.Timeout | undefined

  function forget(entry: Kept): void {
    kept.delete(entry)
    if (kept.size > 0) return
    clearInterval(timer)
    timer = undefined
  }

  async function renewAll(): Promise<void> {
    const startedAt = performance.now()
    const entries = [...kept]
    const leases = entries.map(({ lease }) => lease)
    const renewed = await renewLeases(store, leases).catch(() => null)
    await Promise.all(
      entries.map(async (entry) => {
        const { lease } = entry
        // One that was passed over is either lost, or locked by a commit that is worth waiting for.
        const isHeld =
          renewed && (renewed.has(lease) || (await renewLease(store, lease).catch(() => null)))
        if (isHeld) entry.renewedAt = startedAt
        // Without the database, the lease is still ours until it runs out.
        const isLost = isHeld === false || performance.now() - entry.renewedAt >= leaseMs
        if (isHeld || !isLost || !kept.has(entry)) return
        forget(entry)
        entry.controller.abort(
          new LeaseLostError(`The lease on ${lease.queue} ${lease.key} is lost.`),
        )
      }),
    )
  }

  return (lease, controller) => {
    const entry = { lease, controller, renewedAt: performance.now() }
    kept.add(entry)
    timer ??= setInterval(renewAll, renewEveryMs)
    return () => forget(entry)
  }
}
