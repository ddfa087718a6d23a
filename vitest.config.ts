import { defineConfig } from 'vitest/config'

const conditions = ['@assize/source']
const needPostgres = '{apps/*,packages/db,packages/queue}/src/**/*.test.ts'
const installs = 'e2e/install/from-*.test.ts'
const globalSetup = 'packages/testing/src/global-setup.ts'
/** Loading the libraries takes longer than most of these files do, so they share processes. */
const shareProcesses = { isolate: false, setupFiles: 'packages/testing/src/fresh-modules.ts' }
/** Written for Node, and run again with the relayer in Cloudflare's runtime. */
const apiSuites = [
  'apps/relayer/src/auth/sign-in.test.ts',
  'apps/relayer/src/{mcp/server,rpc/transport,services/send-envelope}.test.ts',
  'apps/relayer/src/rest/{access,events,health}.test.ts',
  'e2e/rest/api.test.ts',
]

// A project does not inherit `--mode`, by which `npm run chaos` asks for the full sizes.
export default defineConfig(({ mode }) => ({
  resolve: { conditions },
  ssr: { resolve: { conditions } },
  // The global setup runs in an environment of its own.
  environments: { __vitest__: { resolve: { conditions: [...conditions, 'node'] } } },
  test: {
    // These only end a hung test: no test asserts on speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
    projects: [
      {
        extends: true,
        mode,
        test: {
          name: 'unit',
          include: ['{packages/*,contracts}/**/*.test.ts'],
          exclude: ['**/node_modules/**', needPostgres],
          ...shareProcesses,
        },
      },
      {
        extends: true,
        mode,
        test: { name: 'postgres', include: [needPostgres], globalSetup, ...shareProcesses },
      },
      {
        extends: true,
        mode,
        test: {
          name: 'e2e',
          // The installs need the registry and take minutes, so only `npm run test:install` runs them.
          include: [mode === 'install' ? installs : 'e2e/**/*.test.ts'],
          exclude: ['**/node_modules/**', ...(mode === 'install' ? [] : [installs])],
          globalSetup,
        },
      },
      {
        extends: true,
        mode,
        test: {
          name: 'workerd',
          include: apiSuites,
          globalSetup,
          setupFiles: 'apps/serverless/src/_test/suite-setup.ts',
        },
      },
    ],
  },
}))
