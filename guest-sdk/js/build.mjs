/**
 * `node build.mjs ENTRY OUT` bundles a logic with this SDK, and makes a component of that. `pricewright build` runs it
 * in the logic's folder. It uses the tools that come with jco, and prints the files that it has read.
 */

import { spawnSync } from "node:child_process";
import { existsSync, realpathSync, writeFileSync } from "node:fs";
import { SourceMap, createRequire } from "node:module";
import { delimiter, dirname, join, relative, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";

const NO_JCO = 3;
const [entry, out] = process.argv.slice(2).map((path) => resolve(path));
const sdk = dirname(fileURLToPath(import.meta.url));
const wit = join(sdk, "../../wit");

/** The logic's own, or else the one on the path. */
function findJco() {
  const above = (folder) => (folder === dirname(folder) ? [folder] : [folder, ...above(dirname(folder))]);
  const folders = [
    ...above(process.cwd()).map((folder) => join(folder, "node_modules/.bin")),
    ...(process.env.PATH ?? "").split(delimiter),
  ];
  const jco = folders.map((folder) => join(folder, "jco")).find(existsSync);
  return jco ? realpathSync(jco) : process.exit(NO_JCO);
}

const jco = findJco();

function runJco(...words) {
  return spawnSync(process.execPath, [jco, ...words], { encoding: "utf8" });
}

/** For each line of the bundle that is the author's: its columns, and where they were written. */
function placesOf(code, map) {
  const [origins, places] = [new SourceMap(map), {}];
  for (const [line, text] of code.split("\n").entries()) {
    for (const { index } of text.matchAll(/\w+/g)) {
      const { originalSource, originalLine, generatedLine } = origins.findEntry(line, index);
      const file = generatedLine === line ? relative(process.cwd(), resolve(dirname(out), originalSource)) : "build/";
      if (file.startsWith("build/") || file.includes("node_modules/")) continue;
      const place = `${file}:${originalLine + 1}`;
      if (places[line + 1]?.at(-1)[1] !== place) (places[line + 1] ??= []).push([index, place]);
    }
  }
  return places;
}

async function build() {
  const { rolldown } = await import(pathToFileURL(createRequire(jco).resolve("rolldown")).href);
  const [start, bundled] = ["start.js", "bundle.js"].map((name) => join(dirname(out), name));
  const imports = `import { programOf } from ${JSON.stringify(join(sdk, "src/program.ts"))};\nimport logic from ${JSON.stringify(entry)};`;
  writeFileSync(start, `${imports}\nexport const program = programOf(logic);\n`);

  const bundle = await rolldown({
    input: start,
    external: /^pricewright:/,
    resolve: { alias: { pricewright: join(sdk, "src/index.ts") } },
    // Its `paths` could name another copy of the SDK.
    tsconfig: false,
    transform: { target: "es2024" },
    onLog: (level, log, report) => report(log.code === "UNRESOLVED_IMPORT" ? "error" : level, log),
  });
  const { output } = await bundle.generate({ file: bundled, sourcemap: "hidden", codeSplitting: false });
  const { code, map, moduleIds } = output[0];
  const places = placesOf(code, JSON.parse(map.toString()));
  writeFileSync(bundled, `${code}\nvar PRICEWRIGHT_PLACES = ${JSON.stringify(places)};\n`);

  const { status, stderr } = runJco(
    "componentize",
    bundled,
    "--wit",
    wit,
    "--out",
    out,
    "--backend",
    "quickjs",
    "--backend-qjs-disable-async",
  );
  if (status !== 0) {
    // The logic's own code has run, and may have refused a declaration.
    const placeOf = ([, line, column]) =>
      (places[line]?.findLast(([start]) => start < column) ?? places[line]?.[0])?.[1];
    const own = [...stderr.matchAll(/bundle\.js:(\d+):(\d+)/g)].map(placeOf).find(Boolean);
    const message = /module evaluation: (?:Error: )?(.+)/.exec(stderr)?.[1];
    throw new Error(message ? `${own ?? relative(process.cwd(), entry)}: ${message}` : stderr);
  }
  process.stdout.write(
    moduleIds
      .filter(existsSync)
      .filter((file) => !file.startsWith(dirname(out)))
      .join("\n"),
  );
}

try {
  // What an editor or tsc needs to check the SDK's own source.
  if (!existsSync(join(sdk, "types"))) runJco("guest-types", wit, "--out-dir", join(sdk, "types"));
  await build();
} catch (error) {
  process.stderr.write(`${error.message}\n`);
  process.exitCode = 1;
}
