import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { cycleRule } from './scripts/lint/cycle-rule.js';
import { layerRule } from './scripts/lint/layer-rule.js';

const NO_TUPLE_ASSIGNMENT = {
  selector:
    ':matches(VariableDeclarator[id.type="ArrayPattern"] > .init, AssignmentExpression[left.type="ArrayPattern"] > .right)[type="ArrayExpression"]:not(:has(> SpreadElement))',
  message: 'Assign each value in a statement of its own.',
};

const NO_BUNDLED_FACTS = {
  selector: 'CallExpression[callee.name="expect"] > ArrayExpression:not(:has(> SpreadElement))',
  message: 'Write one expect for each fact, so that a failure shows which one is wrong.',
};

export default defineConfig(
  globalIgnores([
    'dist',
    'build',
    'coverage',
    'bench/dist',
    '**/.venv',
    'test/formats/releases',
    'test/compat/0.1.0',
  ]),
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      curly: ['error', 'multi-line', 'consistent'],
      'no-nested-ternary': 'error',
      'no-restricted-syntax': ['error', NO_TUPLE_ASSIGNMENT],
    },
  },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommended],
    rules: {
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['src/**/*.ts', 'samples/**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { project: './tsconfig.json' } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': 'off',
      // Models are structural: a handler may return a plain object for one.
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }],
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    plugins: { tenon: { rules: { layers: layerRule, cycles: cycleRule } } },
    rules: {
      'tenon/layers': 'error',
      'tenon/cycles': 'error',
      'id-denylist': ['error', 'own', 'given'],
      'max-lines-per-function': ['error', { max: 80 }],
    },
  },
  {
    files: ['samples/**/*.ts'],
    rules: {
      // A row is spread into a view on purpose, and the route's "returns" cuts that down.
      '@typescript-eslint/no-misused-spread': 'off',
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '/(src|dist)/', message: 'Import from tenonjs.' }] },
      ],
    },
  },
  {
    files: ['test/**'],
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      'no-restricted-syntax': ['error', NO_TUPLE_ASSIGNMENT, NO_BUNDLED_FACTS],
    },
  },
);
