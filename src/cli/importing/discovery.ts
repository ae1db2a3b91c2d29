import { statIfReachable } from "../../runtime/files.ts";

const ENV_FILE = /^(\.env([._-].+)?|.+\.env|\.dev\.vars|\.flaskenv)$/i;
/** Files that are meant to be committed, or that are not env files at all. */
const NOT_FOR_SECRETS =
  /(^|[._-])(example|sample|template|tpl|tmpl|dist|defaults|schema|vault|enc|gpg|age|sops|swp|swo|gloves-tmp|[jt]s|py|sh|d)($|[._-])/i;

/** `.env` and its usual siblings in a folder, with `.env` first. */
export function envFilesIn(folder: string): string[] {
  try {
    return [...Deno.readDirSync(folder)].map(({ name }) => name)
      .filter((name) =>
        ENV_FILE.test(name) && !NOT_FOR_SECRETS.test(name) &&
        statIfReachable(`${folder}/${name}`)?.isFile
      )
      .sort((a, b) => Number(b === ".env") - Number(a === ".env") || (a < b ? -1 : 1));
  } catch {
    return [];
  }
}
