// The only module that knows the TOML library.
export { parse as parseToml, stringify as toToml, TomlError } from "smol-toml";
