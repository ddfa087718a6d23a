import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { solanaKeys } from '@assize/localnet/solana'
import { base58 } from '@scure/base'
import { Keypair } from '@solana/web3.js'
import { generatePrivateKey } from 'viem/accounts'
import { expect, onTestFinished, test } from 'vitest'
import { createSecrets, developmentKey, SecretError } from './index.js'

const production = (env) => createSecrets({ mode: 'production', env })
const anvilKey = '0x59c6995e998f97a5a0044966f0945389dc9e86dae88c7a8412f4603b6b78690d'
const root = 'a root secret that is long enough'

test('reads keys as wallets and editors save them', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'assize-secrets-'))
  onTestFinished(() => rm(folder, { recursive: true }))
  const key = generatePrivateKey()
  const { secretKey } = Keypair.generate()
  await writeFile(join(folder, 'evm key'), `\ufeff${key.slice(2).toUpperCase()}\r\n`)
  await writeFile(join(folder, 'id.json'), JSON.stringify([...secretKey]))
  const secrets = production({ SOL: base58.encode(secretKey), RPC: 'https://node.example/k\n' })

  expect(await secrets.readKey(`file:${folder}/evm key`, 'evm')).toBe(key)
  expect(await secrets.readKey(`file:${folder}/id.json`, 'solana')).toBe(base58.encode(secretKey))
  expect(await secrets.readKey('env:SOL', 'solana')).toBe(base58.encode(secretKey))
  expect(await secrets.readText('env:RPC')).toBe('https://node.example/k')
  await expect(secrets.readText(`file:${folder}`)).rejects.toThrow('must be a file')
  await expect(secrets.readText(`file:${folder}/none`)).rejects.toThrow('(ENOENT)')
})

test('derives a lasting key for each label and family', async () => {
  const secrets = production({ ROOT: root })
  const key = await secrets.readKey('env:ROOT#a', 'evm')
  expect(key).toBe('0x9ce4abb91136a4f28666ef400b4f0f29dc2c06c5de9a3c6fd41487b32e77f35e')
  expect(await secrets.readKey('env:ROOT#b', 'evm')).not.toBe(key)
  const pair = Keypair.fromSecretKey(base58.decode(await secrets.readKey('env:ROOT#a', 'solana')))
  expect(Buffer.from(pair.secretKey).toString('hex')).not.toContain(key.slice(2))
})

test.each([
  ['a development reference', 'dev:signer', 'evm', ''],
  ["one of Anvil's keys", 'env:KEY', 'evm', anvilKey],
  ["a key derived from Anvil's", 'env:KEY#a', 'solana', anvilKey],
  ['a copied EVM development key', 'env:KEY', 'evm', developmentKey('evm', 'any')],
  ['a copied Solana development key', 'env:KEY', 'solana', developmentKey('solana', 'any')],
  ...solanaKeys.map((key, index) => [
    `the local Solana node's key ${index}`,
    'env:KEY',
    'solana',
    key,
  ]),
  ['a key derived from one of those', 'env:KEY#a', 'evm', solanaKeys[3]],
  ['the number one', 'env:KEY', 'evm', '1'.padStart(64, '0')],
])('only production refuses %s', async (_, reference, family, KEY) => {
  await expect(production({ KEY }).readKey(reference, family)).rejects.toThrow('anyone can know')
  const development = createSecrets({ mode: 'development', env: { KEY } })
  expect(await development.readKey(reference, family)).toMatch(/^\w{66,88}$/)
})

test.each([
  [anvilKey, 'evm', 'env:NAME or file:PATH'],
  ['env:MISSING', 'evm', 'env:MISSING is not set'],
  ['env:SHORT', 'evm', 'does not hold an EVM key'],
  ['env:HUGE', 'evm', 'does not hold an EVM key'],
  ['env:SHORT', 'solana', 'does not hold a Solana key'],
  ['env:UNPAIRED', 'solana', 'does not hold a Solana key'],
  ['env:SHORT#a', 'evm', 'under 32 characters'],
])('names what is wrong with %s for %s, and no secret', async (reference, family, cause) => {
  const env = { SHORT: 'hunter2', HUGE: 'f'.repeat(64), UNPAIRED: `[${Array(64).fill(7)}]` }
  const error = await production(env)
    .readKey(reference, family)
    .catch((thrown) => thrown)
  expect(error).toBeInstanceOf(SecretError)
  expect(error.message).toContain(cause)
  for (const secret of [anvilKey, ...Object.values(env)])
    expect(error.message).not.toContain(secret)
})
