export { decodeText } from "./decode.ts";
export { type EnvEntry, type EnvFile, parseEnvFile } from "./parse.ts";
