import type { FilesBroker } from "../../core/broker.ts";
import { GlovesError } from "../../core/errors.ts";
import { LIMITS, overLimit } from "../../core/limits.ts";
import {
  isSameState,
  removeIfPresent,
  replaceFile,
  stagingPath,
} from "../../runtime/replace_file.ts";
import { lstatIfPresent } from "../../store/files/private_folder.ts";
import { warn } from "../output.ts";
import { keptPath } from "./places.ts";
import { contentOf, type Survey, withProgress } from "./state.ts";
import { stubFor } from "./stub.ts";

const invalid = (cause: string, hint: string): GlovesError => new GlovesError("E100", cause, hint);

function notAFile({ path, info }: Survey): GlovesError {
  if (!info) return new GlovesError("E300", `the file ${path} was not found`, "Check the path");
  return info.isSymlink
    ? invalid(`${path} is a symlink`, "Name the file that it leads to")
    : invalid(
      `${path} is not a regular file`,
      "Name files one by one, or list them in .glovesfiles and pass --all",
    );
}

const noCopy = (path: string): GlovesError =>
  new GlovesError(
    "E300",
    `a stored copy of ${path} was not found in this root`,
    "Check --root and --agent, and see: gloves files status",
  );

function checkUntouched({ path, info }: Survey): void {
  const now = lstatIfPresent(path);
  if (info && now ? isSameState(info, now) : info === now) return;
  throw invalid(
    `${path} changed while gloves was working on it, so it is left as it is`,
    "Run this again",
  );
}

export async function lockFile(files: FilesBroker, found: Survey): Promise<string> {
  const { path, state, info } = found;
  if (state === "locked") {
    if (!found.copy) throw noCopy(path);
    removeIfPresent(stagingPath(path));
    return "already locked";
  }
  if (/\/\.gloves(\.toml|files)$/.test(path)) {
    throw invalid(`gloves itself needs to read ${path}`, "Leave it out; it holds no value");
  }
  if (state === "edited stub") {
    const hint =
      `To get the content back and keep the edit beside it: gloves files unlock --force ${path}`;
    throw invalid(`${path} is a stub that has been edited, so it is not stored`, hint);
  }
  if (!info?.isFile) throw notAFile(found);
  if (info.size > LIMITS["locked file"]) throw overLimit("locked file", path);
  const mode = (info.mode ?? 0o600) & 0o7777;
  const reusable = state === "unlocked" && found.copy!.mode === mode &&
    found.copy === found.copies.at(-1);
  if (reusable) await files.confirm(found.copy!.name);
  const { name } = reusable
    ? found.copy!
    : await files.store(path, mode, contentOf(path, "Locking", info.size));
  await replaceFile(path, [stubFor(name)], {
    mode: mode & 0o666,
    like: info,
    beforeRename: () => checkUntouched(found),
  });
  if ((info.nlink ?? 1) > 1) warn(`another hard link to ${path} still has its content`);
  if (state === "changed") {
    warn(
      `${path} had other content when it was last locked. That copy is kept too: gloves files status`,
    );
  }
  return "locked";
}

export async function unlockFile(
  files: FilesBroker,
  found: Survey,
  force: boolean,
): Promise<string> {
  const { path, state, info, copy } = found;
  if (state === "not a file") throw notAFile(found);
  if (!copy) throw noCopy(path);
  if (state === "unlocked") return "already unlocked";
  const kept = state === "changed" || state === "edited stub" ? keptPath(path) : undefined;
  if (kept && !force) {
    const cause = state === "changed"
      ? "differs from its stored copy"
      : "is a stub that has been edited";
    throw invalid(
      `${path} ${cause}`,
      `With --force, it is kept as ${kept}, and the stored copy takes its place`,
    );
  }
  if (kept && lstatIfPresent(kept)) throw new GlovesError("E301", kept, "Move it away first");
  await replaceFile(path, withProgress(await files.open(copy.name), "Unlocking", copy.size), {
    mode: copy.mode,
    like: info,
    beforeRename() {
      checkUntouched(found);
      if (kept) Deno.renameSync(path, kept);
    },
  });
  if (kept) warn(`what was there is now ${kept}`);
  return "unlocked";
}

export async function forgetFile(
  files: FilesBroker,
  { path, state, copy, copies }: Survey,
  force: boolean,
): Promise<string> {
  const all = [...new Set([...copies, ...copy ? [copy] : []])];
  if (all.length === 0) throw noCopy(path);
  if (state !== "unlocked" && !force) {
    const hint = `First: gloves files unlock ${path}. Or pass --force, and lose that content`;
    throw invalid(`the stored copy of ${path} is the only one of its content`, hint);
  }
  const spare = all.filter(({ digest }) => force || digest === copy!.digest);
  await files.forget(spare.map(({ name }) => name));
  if (spare.length < all.length) {
    warn(
      `copies of ${path} with other content are kept. See \`gloves files status\`; --force deletes them`,
    );
  }
  return "forgotten";
}
