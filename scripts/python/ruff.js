// Runs ruff's checks and its formatter on the given files; --fix rewrites their format.
// It is ruff's WebAssembly build, so that npm is all that the Python checks need.
import { readFileSync, writeFileSync } from "node:fs";
import { PositionEncoding, Workspace } from "@astral-sh/ruff-wasm-nodejs";

const settings = {
  "line-length": 120,
  "target-version": "py38", // FreeCAD 0.20's
  lint: { select: ["E", "F", "W", "B", "C4", "SIM"] },
};
const ruff = new Workspace(settings, PositionEncoding.Utf32);

for (const path of process.argv.slice(2).filter((arg) => arg !== "--fix")) {
  const source = readFileSync(path, "utf8");
  const faults = ruff.check(source).map((d) => `${path}:${d.start_location.row}: ${d.code} ${d.message}`);
  if (process.argv.includes("--fix")) {
    writeFileSync(path, ruff.format(source));
  } else if (ruff.format(source) !== source) {
    faults.push(`${path}: not formatted; run node scripts/python/ruff.js --fix ${path}`);
  }
  for (const fault of faults) {
    console.error(fault);
    process.exitCode = 1;
  }
}
