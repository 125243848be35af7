// Compiles the AssemblyScript. The results are committed, so that building needs no compiler; a test holds them current.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import asc from 'assemblyscript/asc';
import * as snappy from '../src/connectors/parquet/reading/snappy-layout.js';
import * as scanner from '../src/formats/scan/layout.js';

const SOURCE = fileURLToPath(new URL('../src/', import.meta.url));
const FLAGS = ['-O3', '--runtime', 'stub', '--enable', 'simd', '--noAssert'];

/** Each has its source in `assembly/` under its folder. */
const MODULES = {
  scanner: { folder: join(SOURCE, 'formats/scan'), pages: scanner.MEMORY_PAGES },
  snappy: { folder: join(SOURCE, 'connectors/parquet/reading'), pages: snappy.MEMORY_PAGES },
};

type ModuleName = keyof typeof MODULES;

/** A module's binary, in base 64. */
export async function assemble(name: ModuleName): Promise<string> {
  const { folder, pages } = MODULES[name];
  const command = ['assembly/index.ts', '--outFile', `${name}.wasm`, '--initialMemory', String(pages), ...FLAGS];
  let binary = '';
  const { error, stderr } = await asc.main(command, {
    readFile(file) {
      const path = join(folder, file);
      // A decorator on a function is no valid TypeScript, so the source has it in a comment for Prettier and ESLint.
      return existsSync(path) ? readFileSync(path, 'utf8').replaceAll('// @inline', '@inline') : null;
    },
    writeFile(_, contents) {
      binary = Buffer.from(contents).toString('base64');
    },
  });
  if (error) throw new Error(`The module ${name} does not compile.\n${stderr.toString()}`, { cause: error });
  return binary;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const name of Object.keys(MODULES) as ModuleName[]) {
    const lines = (await assemble(name)).match(/.{1,112}/g)!.map((line) => `  '${line}',\n`);
    const source = `export const ${name.toUpperCase()}_BINARY: string = /* @__PURE__ */ [\n${lines.join('')}].join('');\n`;
    const path = join(MODULES[name].folder, `${name}-binary.ts`);
    writeFileSync(path, `// Made from assembly/ by scripts/assemble.ts.\n${source}`);
  }
}
