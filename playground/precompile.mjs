// Runs precompile.py in the Pyodide of the folder given, since bytecode belongs to one version of Python.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const runtime = process.argv[2];
const { loadPyodide } = await import(pathToFileURL(join(runtime, "pyodide.mjs")).href);
const packages = readdirSync(runtime)
  .filter((name) => name.endsWith(".whl"))
  .map((name) => join(runtime, name));
const python = await loadPyodide({ indexURL: runtime, packages });
python.mountNodeFS("/runtime", runtime);
python.mountNodeFS("/project", fileURLToPath(new URL("..", import.meta.url)));
python.runPython("import sys; sys.path += ['/project', '/project/playground']");
python.pyimport("precompile").precompile("/runtime");
