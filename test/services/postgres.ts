import pg from 'pg';
import { onTestFinished } from 'vitest';
import { required, uniqueName } from './servers.js';

export const connection = required('TIDEMARK_POSTGRES');

/** Runs on a connection of its own, so that it works across a restart. */
export async function sql<R = Record<string, unknown>>(text: string, values?: unknown[]): Promise<R[]> {
  const client = new pg.Client(connection);
  await client.connect();
  try {
    return (await client.query(text, values)).rows as R[];
  } finally {
    await client.end();
  }
}

/** A schema for this test alone. */
export async function createSchema(): Promise<string> {
  const schema = uniqueName();
  await sql(`CREATE SCHEMA ${schema}`);
  onTestFinished(async () => void (await sql(`DROP SCHEMA ${schema} CASCADE`)));
  return schema;
}
