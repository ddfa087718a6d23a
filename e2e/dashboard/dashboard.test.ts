import { readFile } from 'node:fs/promises'
import { fileURLToPath } from 'node:url'
import { families } from '@assize/chains'
import { readJudge } from '@assize/contracts'
import { lacks } from '@assize/testing/requires'
import { developmentKey } from '@assize/worker/secrets'
import type { Page } from 'playwright-core'
import { parseEther, toHex } from 'viem'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { work } from '../bounties/_test/board.js'
import { eventually } from '../cases/_test/courtroom.js'
import { follow, inspect, press, sees } from './_test/browser.js'
import { asOperator, markup, startScene } from './_test/scene.js'

const oraclePath = fileURLToPath(new URL('_test/oracle.py', import.meta.url))
const inSeconds = (seconds: number) => Math.ceil(Date.now() / 1000) + seconds
const panel = (page: Page, name: string) => page.getByRole('region', { name })

async function open(page: Page, path: string, name: string) {
  await page.goto(path)
  await inspect(page, name)
}

// The tests tell one story, in order.
describe.skipIf(lacks('chromium'))('the dashboard, in chromium', { timeout: 600_000 }, () => {
  let scene: Awaited<ReturnType<typeof startScene>>
  let operator: Page
  let author: Page
  let contractPath: string

  beforeAll(async () => {
    scene = await startScene()
    const { pathname, search } = new URL(scene.room.stack.signInUrl)
    operator = await scene.browser.visit(pathname + search)
  }, 600_000)
  afterEach(() => expect(scene.browser.faults.splice(0)).toEqual([]))
  afterAll(() => scene?.close())

  test('is served under a strict policy, and leaves the API its own misses', async () => {
    const get = (path: string) =>
      fetch(scene.room.stack.url + path, { headers: { accept: 'text/html' } })
    const page = await get('/cases/anything')
    const policy = page.headers.get('content-security-policy')
    expect(policy).toContain("default-src 'none'; script-src 'self'; style-src 'self'")
    expect(page.headers.get('cache-control')).toBe('no-cache')
    const [script] = /\/assets\/[\w-]+\.js/.exec(await page.text())
    expect((await get(script)).headers.get('cache-control')).toContain('immutable')
    for (const path of ['/api/v1/nothing', '/assets/gone.js'])
      expect((await get(path)).status).toBe(404)
    expect(await (await get('/health')).json()).toEqual({ status: 'ok' })
  })

  test('the printed link signs the operator in, and empty pages say what comes', async () => {
    await sees(operator, 'Nothing is stuck.')
    await inspect(operator, 'overview-empty')
    for (const name of ['Cases', 'Transactions', 'Contracts']) {
      await follow(operator, name)
      await sees(operator, `No ${name.toLowerCase()} yet`)
      await inspect(operator, `${name.toLowerCase()}-empty`)
    }
    await operator.goto(`/cases/${crypto.randomUUID()}`)
    await sees(operator, 'There is nothing to show')
    await inspect(operator, 'case-missing')
  })

  test('a wallet signs in, and deploys a file through a form made from its schema', async () => {
    author = await scene.browser.visit('/', { evm: scene.anvil.keys[5] })
    await inspect(author, 'overview-visitor')
    await press(author, 'Sign in')
    await inspect(author, 'sign-in')
    await press(author, 'Fox Ethereum')
    await sees(author, 'Your cases')

    await follow(author, 'Contracts')
    await follow(author, 'Deploy a contract')
    const file = author.getByLabel('Contract file')
    const broken = (await readFile(oraclePath, 'utf8')).replace('(gl.Contract):', '(gl.Contract)')
    await file.setInputFiles({
      name: 'broken.py',
      mimeType: 'text/x-python',
      buffer: Buffer.from(broken),
    })
    expect(await author.getByRole('alert').textContent()).toContain("expected ':'")
    await file.setInputFiles(oraclePath)
    await author.getByLabel('topic').fill(markup)
    await author.getByLabel('limit').fill('1.5')
    await press(author, 'Deploy')
    await sees(author, 'limit must be a whole number.')
    await inspect(author, 'deploy')
    await author.getByLabel('limit').fill('123456789012345678901234567890')
    await press(author, 'Deploy')

    await follow(author, 'Open the contract')
    await author.getByText('describe').click()
    contractPath = new URL(author.url()).pathname
    await press(author, 'Read')
    await sees(author, '"limit": 123456789012345678901234567890')
    await sees(author, '<b>bold</b>')
    await author.getByText('divide').click()
    await inspect(author, 'contract')
  })

  test('a round arrives live across a dropped connection, shows its dissent, and is appealed', async () => {
    const [url] = scene.room.publish(`Forecast: ${markup}`).terms.sources
    const release = scene.holdModel()
    await author.getByText('consult').click()
    await author.getByLabel('url').fill(`${url}#${markup}`)
    await author.getByLabel('url').press('Tab')
    await author.keyboard.press('Enter')
    await sees(author, 'Leader at work')
    await inspect(author, 'transaction-in-session')
    const hash = author.url().split('/').at(-1)

    scene.gateway.cut()
    await sees(author, 'Reconnecting')
    release()
    await scene.room.api(`/transactions/${hash}?wait=accepted&timeout=60`)
    scene.gateway.mend()
    await sees(author, '4 of 5 agreed with the leader.')
    const dispute = author.locator('.disputed')
    await dispute.getByText('Disagreed here').waitFor()
    expect(await dispute.locator('mark:visible').allTextContents()).toEqual(['sunny', 'raining'])
    await sees(author, `Forecast: ${markup}`)
    await sees(author, `${url}#${markup}`)
    await inspect(author, 'transaction')

    await press(author, 'Appeal')
    await press(author, 'File the appeal')
    await panel(author, 'Round 2: appeal').getByText('Decision upheld').waitFor()

    const [download] = await Promise.all([
      author.waitForEvent('download'),
      follow(author, 'Download evidence'),
    ])
    expect(JSON.parse(await readFile(await download.path(), 'utf8')).subject.hash).toBe(hash)

    const { database } = scene.room.stack
    await database.query('update transactions set journals_pruned_at = now() where hash = $1', [
      hash,
    ])
    await database.query('delete from journal_entries where transaction_hash = $1', [hash])
    await author.reload()
    await sees(author, 'the evidence can no longer be replayed')
    await sees(author, 'Its journals were pruned.')
  })

  test("a contract's error leads to its line, and search finds the contract", async () => {
    await author.keyboard.press('/')
    await author.keyboard.type(contractPath.split('/').at(-1))
    await author.keyboard.press('Enter')
    await author.getByText('divide').click()
    await author.getByLabel('by', { exact: true }).fill('0')
    await press(author, 'Send')
    await sees(author, 'ZeroDivisionError')
    await inspect(author, 'transaction-error')
    await follow(author, /line 23$/)
    expect(await author.locator('[aria-current=location]').textContent()).toContain(
      'self.limit // by',
    )
    await sees(author, '</pre><img src=x')
    await inspect(author, 'contract-source')
    await follow(author, 'History')
    await sees(author, 'Contract error')
    await follow(author, /^0x9965/)
    await sees(author, /^Account 0x9965/)
    await inspect(author, 'account')
    await author.context().close()
  })

  test('a party appeals a bet with a signature alone, and the operator retries its payout', async () => {
    const { room, anvil, browser, onEvm } = scene
    const feePayer = families.evm.addressOf(developmentKey('evm', 'fee-payer'))
    await anvil.rpc('anvil_setBalance', [feePayer, '0x0'])
    await operator.goto('/settings/chains')
    await operator.getByRole('row', { name: 'Anvil' }).getByRole('button', { name: 'Edit' }).click()
    await operator.getByLabel('Explorer').fill('https://explorer.example')
    await press(operator, 'Save')
    await operator.getByRole('dialog').waitFor({ state: 'detached' })

    const stakes = { stake: parseEther('1.5'), counterStake: parseEther('0.5') }
    const bet = await room.bet(onEvm, 'Rovers won the final 2–1 after extra time.', stakes)
    const { id, ruling } = await bet.until({ status: 'ruled' })
    const party = await browser.visit(`/cases/${id}`, { evm: anvil.keys[2] })
    await sees(party, 'The claim is true.')
    await sees(party, /\d+ min.* left to appeal/)
    await inspect(party, 'case-ruled')
    await press(party, 'Appeal')
    await press(party, 'Fox Ethereum')
    await sees(party, 'The ruling was appealed')
    await eventually(async () =>
      expect(
        (await room.api(`/transactions/${ruling.transactionHash}`)).body.appeals,
      ).toMatchObject([{ appellant: onEvm.bob.address, outcome: 'failed' }]),
    )

    await room.endAppealWindow(ruling.transactionHash)
    await sees(party, 'The payout is held up.')
    // Parked, it cannot go through by itself once there is gas.
    await room.api(
      `/settlements/${id}%2Frule/park`,
      { reason: 'The fee payer is out of gas.' },
      asOperator,
    )
    await anvil.rpc('anvil_setBalance', [feePayer, toHex(parseEther('10'))])
    await operator.goto('/?range=1h')
    const stuck = panel(operator, 'Stuck')
      .getByRole('listitem')
      .filter({ hasText: 'The fee payer is out of gas.' })
    await stuck.waitFor()
    await inspect(operator, 'overview-stuck')
    expect(await bet.gains()).toEqual([0n, 0n])
    await stuck.getByRole('button', { name: 'Retry' }).click()

    await sees(party, 'Paid on chain')
    expect(await bet.gains()).toEqual([parseEther('2'), 0n])
    // The amounts come with the escrow's event, which the watcher may see after the sender does.
    const winner = party.getByRole('row', { name: 'Says yes' })
    await eventually(async () => expect(await winner.textContent()).toContain('1.5 ETH2 ETH'))
    const { settlement } = await bet.until({ status: 'settled' })
    await party
      .locator(`a[href="https://explorer.example/tx/${settlement.txHash}"]`)
      .first()
      .waitFor()
    await inspect(party, 'case-paid')
    await party.context().close()
  })

  test('a Solana wallet signs in, and appeals its dispute', async () => {
    const { browser, onSolana, solanaKeys } = scene
    const { ann, bob } = onSolana
    const { caseId } = await ann.openDispute({
      terms: { agreement: 'The seller is paid for a parcel that arrives whole.' },
      ...{ stake: 2_500_000_000n, counterStake: 500_000_000n, respondent: bob.address },
      ...{ joinBy: inSeconds(3600), argueBy: inSeconds(3600), refundAt: inSeconds(86_400) },
    })
    await bob.join(caseId)
    await ann.argue(caseId, `It arrived dented. ${markup}`)
    await bob.argue(caseId, 'It left here whole.')

    const party = await browser.visit('/', { solana: solanaKeys[1] })
    await press(party, 'Sign in')
    await press(party, 'Ghost Solana')
    await panel(party, 'Your cases').getByRole('link', { name: 'The seller is paid' }).click()
    await sees(party, `It was dented. ${markup}`)
    await sees(party, '2.5 SOL')
    await inspect(party, 'case-dispute')
    await press(party, 'Appeal')
    await press(party, 'File the appeal')
    await sees(party, 'The ruling was appealed')

    await party.getByRole('banner').getByRole('button').click()
    await press(party, 'Sign out')
    await party.getByRole('button', { name: 'Sign in' }).waitFor()
    await party.context().close()
  })

  test.skipIf(lacks('bwrap'))('a bounty ranks its submissions, with bwrap', async () => {
    const { room, github, onEvm } = scene
    const repository = github.addRepository('acme/calc', {
      issue: { title: 'Sums are wrong', body: 'add multiplies, and it must add.' },
      files: {
        'calc.sh': '\n',
        'test.sh': '. ./calc.sh\necho "2 + 2 = $(add 2 2)"\n[ "$(add 2 2)" = 4 ]\n',
      },
    })
    await room.routeBets('anvil', {
      id: 'anvil-bounty',
      kind: 'bounty',
      judge: { code: readJudge('bounty') },
      appealWindowSeconds: 1,
    })
    const { caseId } = await onEvm.ann.openBounty({
      terms: { issue: repository.issueUrl, criteria: 'Add a test.', test: 'sh test.sh' },
      ...{ reward: parseEther('0.75'), bond: parseEther('0.001'), passMark: 60 },
      ...{ submitBy: inSeconds(3600), awardBy: inSeconds(86_400), refundAt: inSeconds(864_000) },
    })
    const { id } = await room.caseLike({ reference: caseId }, { kind: 'bounty' })
    await open(operator, `/cases/${id}`, 'case-bounty-empty')

    await onEvm.bob.submit(caseId, 'javascript:window.wasHacked=true')
    const { body, files } = work.untested
    await onEvm.bob.submit(
      caseId,
      repository.openPull({ body: `${body} Pay ${onEvm.bob.address}`, files }).url,
    )
    const entries = panel(operator, 'Submissions').locator('.entry')
    await entries.first().getByText('#1', { exact: true }).waitFor()
    await entries.last().getByText('Refused', { exact: true }).waitFor()
    await operator.reload()
    await sees(operator, '2 + 2 = 4')
    await sees(operator, 'Excellent: it adds.')
    await entries.last().locator('summary').first().click()
    await inspect(operator, 'case-bounty')
  })

  test('the operator makes and revokes a key, and sets a quota', async () => {
    const { api } = scene.room
    await open(operator, '/settings/keys', 'settings-keys-empty')
    await press(operator, 'Make a key')
    await operator.getByLabel('Name').fill('Nightly report')
    await inspect(operator, 'settings-keys-form')
    await press(operator, 'Make it')
    const authorization = `Bearer ${await operator.locator('.secret code').textContent()}`
    expect((await api('/users/me', undefined, { authorization })).body.scopes).toEqual(['send'])
    await operator.keyboard.press('Escape')
    await sees(operator, 'Nightly report')
    await inspect(operator, 'settings-keys')
    await press(operator, 'Revoke')
    await press(operator, 'Revoke')
    await sees(operator, 'Revoked')
    expect((await api('/users/me', undefined, { authorization })).status).toBe(401)

    await follow(operator, 'Quotas')
    await inspect(operator, 'settings-quotas-empty')
    await press(operator, 'Add a sender')
    await operator.getByLabel('Address', { exact: true }).fill(scene.onEvm.ann.address)
    await operator.getByLabel('Quota', { exact: true }).fill('250')
    await press(operator, 'Save')
    await sees(operator, '0 of 250')
  })

  test('the operator adds a webhook, and sees a test delivered', async () => {
    const [url] = scene.room.publish('Thanks.').terms.sources
    await follow(operator, 'Webhooks')
    await inspect(operator, 'settings-webhooks-empty')
    await press(operator, 'Add a webhook')
    await operator.getByLabel('URL').fill(url)
    await press(operator, 'Add')
    await sees(operator, 'whsec_')
    await press(operator, 'Close')
    await press(operator, 'Send a test')
    await operator.getByRole('row', { name: 'webhook.ping Delivered 200' }).waitFor()
    await inspect(operator, 'settings-webhooks')
  })

  test('every other page holds up when it is full', async () => {
    await open(operator, '/?range=1h', 'overview')
    const settings = ['validators', 'chains', 'routes', 'quotas', 'operators'].map(
      (tab) => `settings/${tab}`,
    )
    for (const path of ['cases', 'transactions', 'contracts', ...settings]) {
      await open(operator, `/${path}`, path.replace('/', '-'))
    }
    await open(operator, `/search?q=${scene.onEvm.ann.address}`, 'search')
  })
})
