import { checkOptions } from '../../core/arguments.js';
import type { Spec } from '../../core/connector.js';
import { TidemarkError } from '../../core/errors.js';

/** Like `invalid`, for a value that may hold a password and so is not shown. */
export function invalidSecret(where: string, expected: string): TidemarkError {
  return new TidemarkError('INVALID_ARGUMENT', `${where} must be ${expected}.`);
}

/** Like `checkOptions`, for options that are required and may hold a password. */
export function checkSecretOptions(where: string, options: unknown, known: readonly string[]): void {
  if (!isRecord(options)) throw invalidSecret(`The options of ${where}`, `an object with some of: ${known.join(', ')}`);
  checkOptions(where, options, known);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Attaches the spec so that logging or serialising the connector does not show it. */
export function withHiddenSpec<C extends object>(connector: C, kind: string, options: object): C {
  return Object.defineProperty(connector, 'spec', { value: { kind, options: { ...options } } satisfies Spec });
}
