import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const WORKERS = 'channels/(?!transport/)';

/** Imports point one way: cli to server, channels and web, and those to lib. */
const mayNotImport = (folder, ...others) => ({
  files: [`${folder}/**/*.ts`],
  rules: {
    'no-restricted-imports': [
      'error',
      { patterns: [{ regex: `^(\\.\\./)+(${others.join('|')})`, message: 'See "Layout" in docs/architecture.md.' }] },
    ],
  },
});

export default defineConfig(
  { ignores: ['dist', 'var', 'coverage'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['web/assets/**/*.js'], languageOptions: { globals: globals.browser } },
  { files: ['test/**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['{cli,server,channels,web,lib}/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      // A guard clause reads best as one line: `return reject(...)`.
      '@typescript-eslint/no-confusing-void-expression': 'off',
    },
  },
  mayNotImport('lib', 'cli/', 'server/', 'channels/', 'web/'),
  mayNotImport('server', 'cli/', 'web/', WORKERS),
  mayNotImport('web', 'cli/', 'server/', WORKERS),
  mayNotImport('channels', 'cli/', 'server/', 'web/'),
);
