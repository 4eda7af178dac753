// Lint rules for the console and its browser tests. Layout is left to Prettier.
import { posix } from 'node:path';
import js from '@eslint/js';
import prettier from 'eslint-config-prettier';
import vue from 'eslint-plugin-vue';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

// A folder of src/ imports only from those before it, so there is no circle.
const FOLDERS = [
  'styles',
  'locale',
  'input',
  'api',
  'places',
  'widgets',
  'lists',
  'session',
  'devices',
  'bindings',
  'intercepts',
  'passes',
  'review',
  'activity',
  'settings',
  'plans',
  'tokens',
  'audit',
  'bindings/list',
  'bindings/detail',
  'owners',
  'networks',
  'archive',
  'dashboard',
  'diagnose',
  'shell',
];

function importOrder(folder, index) {
  const pathTo = (other) => posix.relative(folder, other).replace(/^(?!\.)/, './');
  const allowed = ['.', ...FOLDERS.slice(0, index).map(pathTo)].join('|').replaceAll('.', '\\.');
  const pattern = {
    regex: `^(?!(${allowed})/[^/]+$)\\.`,
    message: `${folder}/ may import only from the folders before it in eslint.config.js.`,
  };
  return {
    files: [`src/${folder}/*.{ts,vue}`],
    rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
  };
}

export default defineConfig(
  { ignores: ['dist', 'src/api/schema.d.ts'] },
  js.configs.recommended,
  typescript.configs.strict,
  vue.configs['flat/recommended'],
  prettier,
  {
    files: ['src/**'],
    languageOptions: { globals: globals.browser, parserOptions: { parser: typescript.parser } },
    rules: {
      // Notes, paths and user agents come from strangers and must never become markup.
      'vue/no-v-html': 'error',
      // The content security policy drops style attributes.
      'vue/no-static-inline-styles': 'error',
      // TypeScript already says which props may be undefined.
      'vue/require-default-prop': 'off',
    },
  },
  FOLDERS.map(importOrder),
  { files: ['*.js', 'e2e/**'], languageOptions: { globals: globals.node } },
);
