import { readdirSync } from 'node:fs';
import js from '@eslint/js';
import typescript from 'typescript-eslint';

const ENTRIES = readdirSync(new URL('lib', import.meta.url), { withFileTypes: true })
  .filter((folder) => folder.isDirectory() && folder.name !== 'core')
  .map(({ name }) => name);

/** The one file through which an entry may use each other one. */
const DOORS = {
  outbox: ['bullmq/for-outbox'],
  nestjs: ['bullmq/for-nestjs', 'outbox/for-nestjs', 'context/for-nestjs'],
  chai: ['testing/for-runners'],
  jest: ['testing/for-runners'],
};

/** The entries that also run where Node's modules are missing. */
const PORTABLE_ENTRIES = ['hooks', 'listeners', 'use-case', 'diagnostics'];

const UPWARDS = '^(\\.\\./)+';

const NO_MODULES = {
  regex: '^[^.]',
  allowTypeImports: true,
  message: 'This code has no run-time dependency, not even on Node.',
};
const NO_PACKAGES = {
  regex: '^(?!\\.|node:)',
  allowTypeImports: true,
  message: 'Load an optional peer when it is first needed.',
};
const NO_STATE = {
  regex: `${UPWARDS}(core/)?(configuration|dispatch|blocks|subscriptions)(/|$)`,
  message: 'Use core/operations.ts: another copy of the package may be serving them.',
};

function noEntriesBut(doors = []) {
  const butDoors = doors.map((door) => `(?!${door}$)`).join('');
  return {
    regex: `${UPWARDS}${butDoors}(${ENTRIES.join('|')})(/|$)`,
    message: doors.length > 0 ? `Use ${doors.join(' or ')}.` : 'This code imports no other entry.',
  };
}

function restrictImports(folder, patterns) {
  return {
    files: [`lib/${folder}/**`],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
  };
}

const CORE_PATTERNS = [NO_MODULES, noEntriesBut()];

export default typescript.config(
  { ignores: ['coverage', 'dist', '**/node_modules'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    rules: {
      eqeqeq: 'error',
      'no-undef': 'off',
      // Untyped publishers and generic callables are `any` on purpose.
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-require-imports': 'off',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_' },
      ],
    },
  },
  {
    files: ['lib/**'],
    extends: [typescript.configs.recommendedTypeCheckedOnly],
    languageOptions: {
      parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      curly: ['error', 'multi-line'],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-cond-assign': ['error', 'always'],
      'no-eval': 'error',
      'no-multi-assign': 'error',
      'no-sequences': ['error', { allowInParentheses: false }],
      'no-new-func': 'error',
      // Users' values and the objects of optional peers are `any` on purpose.
      '@typescript-eslint/no-unsafe-argument': 'off',
      '@typescript-eslint/no-unsafe-assignment': 'off',
      '@typescript-eslint/no-unsafe-call': 'off',
      '@typescript-eslint/no-unsafe-member-access': 'off',
      '@typescript-eslint/no-unsafe-return': 'off',
      // Whatever a listener or a driver has thrown is passed on as it is.
      '@typescript-eslint/only-throw-error': 'off',
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
      // A function may be async only so that what it throws becomes a rejection.
      '@typescript-eslint/require-await': 'off',
      // Methods are often read to be compared, or to be called later with a receiver.
      '@typescript-eslint/unbound-method': 'off',
    },
  },
  restrictImports('core', CORE_PATTERNS),
  restrictImports('core/publisher', [...CORE_PATTERNS, NO_STATE]),
  restrictImports('core/util', [...CORE_PATTERNS, NO_STATE]),
  ENTRIES.map((entry) => {
    const outside = PORTABLE_ENTRIES.includes(entry) ? NO_MODULES : NO_PACKAGES;
    return restrictImports(entry, [outside, NO_STATE, noEntriesBut(DOORS[entry])]);
  }),
);
