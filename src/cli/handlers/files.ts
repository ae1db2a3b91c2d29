import { relative } from "pathe";
import type { StoredCopy } from "../../core/broker.ts";
import { GlovesError } from "../../core/errors.ts";
import { sizeText } from "../../core/limits.ts";
import { asGlovesError } from "../../core/os_errors.ts";
import type { AskingFlags } from "../approvals/flags.ts";
import { withApproval } from "../approvals/release.ts";
import type { Context, Input, Outcome } from "../command.ts";
import { filesBelow, readList } from "../locking/listed_files.ts";
import { forgetFile, lockFile, unlockFile } from "../locking/operations.ts";
import { type Survey, survey } from "../locking/state.ts";
import { print, printable, warn } from "../output.ts";
import { relativeTime, tableText } from "../table_text.ts";
import { helpHint, UsageError } from "../usage_error.ts";

interface FilesFlags extends AskingFlags {
  readonly all?: boolean;
  readonly force?: boolean;
  readonly copy?: string;
}

const shown = (path: string, { settings: { cwd } }: Context): string =>
  path.startsWith(`${cwd}/`) ? relative(cwd, path) : path;

/** The named places or, with --all, those in `.glovesfiles`, whose folder is then the only path. */
function placesOf(
  { args, flags }: Input<FilesFlags>,
  copies: readonly StoredCopy[],
  { paths, settings }: Context,
): string[] {
  if (Boolean(flags.all) === args.length > 0) {
    throw new UsageError("name some files, or pass --all", helpHint("files"));
  }
  if (!flags.all) return [...new Set(paths)];
  const isListed = readList(paths[0]);
  return [
    ...new Set([...filesBelow(paths[0], settings.realRoot), ...copies.map(({ path }) => path)]),
  ].filter(isListed);
}

/** Does each file on its own. One that fails stops no other, and fails the command. */
async function forEachFile(
  input: Input<FilesFlags>,
  context: Context,
  passOver: (found: Survey) => boolean,
  act: (found: Survey, copies: readonly StoredCopy[]) => Promise<string>,
): Promise<Outcome> {
  const { broker: { files }, settings: { realRoot } } = context;
  const copies = await files.list();
  const done: { path: string; status: string }[] = [];
  const errors: GlovesError[] = [];
  for (const path of placesOf(input, copies, context)) {
    try {
      if (path.startsWith(`${realRoot}/`)) {
        throw new GlovesError("E100", `${path} is in the root`, "gloves needs its own files");
      }
      const found = await survey(files, copies, path);
      if (input.flags.all && passOver(found)) continue;
      done.push({ path, status: await act(found, copies) });
      if (!context.json) print(printable(`${done.at(-1)!.status} ${shown(path, context)}`));
    } catch (error) {
      errors.push(asGlovesError(error));
    }
  }
  if (errors.length === 1) throw errors[0];
  if (errors.length > 1) {
    throw new GlovesError(
      errors[0].code,
      errors.map(({ reason }) => reason).join("; "),
      ...new Set(errors.flatMap(({ hints }) => hints)),
    );
  }
  return { text: done.length > 0 ? "" : "no file to do", result: { files: done } };
}

export function lock(input: Input<FilesFlags>, context: Context): Promise<Outcome> {
  function passOver({ path, info }: Survey): boolean {
    if (info && !info.isFile) {
      warn(`${shown(path, context)} is not a regular file, so it is not locked`);
    }
    return !info?.isFile;
  }
  return forEachFile(input, context, passOver, (found) => lockFile(context.broker.files, found));
}

const neverStored = ({ copy, state }: Survey): boolean => !copy && state !== "locked";

export function unlock(input: Input<FilesFlags>, context: Context): Promise<Outcome> {
  const { flags } = input;
  return forEachFile(input, context, neverStored, (found, copies) => {
    const copy = flags.copy === undefined
      ? found.copy
      : copies.find(({ name }) => name === flags.copy);
    if (!copy && flags.copy !== undefined) {
      throw new GlovesError(
        "E300",
        "the copy that --copy names was not found",
        "See: gloves files status",
      );
    }
    // What is there is stored already, so another copy can take its place with nothing kept aside.
    const state = found.state === "unlocked" && copy !== found.copy ? "locked" : found.state;
    const attempt = () =>
      unlockFile(context.broker.files, { ...found, copy, state }, flags.force ?? false);
    return withApproval(attempt, { use: "read" }, flags, context);
  });
}

export function forget(input: Input<FilesFlags>, context: Context): Promise<Outcome> {
  return forEachFile(
    input,
    context,
    neverStored,
    (found) => forgetFile(context.broker.files, found, input.flags.force ?? false),
  );
}

export async function status(input: Input<FilesFlags>, context: Context): Promise<Outcome> {
  const { broker } = context;
  const copies = await broker.files.list();
  const named = input.flags.all || input.args.length > 0;
  const files = [];
  for (
    const place of named
      ? placesOf(input, copies, context)
      : new Set(copies.map(({ path }) => path))
  ) {
    const { path, state, copy, copies: own } = await survey(broker.files, copies, place);
    const others = own.filter((it) => it !== copy).map(({ name }) => name);
    files.push({
      path,
      state: state === "locked" && !copy ? "stub with no copy" : state,
      copy: copy?.name ?? null,
      size: copy?.size ?? null,
      locked_at: copy?.locked_at ?? null,
      other_copies: others,
    });
  }
  const rows = files.flatMap(({ path, state, copy, other_copies }) =>
    [copy, ...other_copies.toReversed()].map((name, index) => {
      const stored = copies.find((it) => it.name === name);
      const about = stored
        ? [stored.name, sizeText(stored.size), relativeTime(stored.locked_at)]
        : ["-", "-", "-"];
      return [...index === 0 ? [shown(path, context), state] : ["", "other copy"], ...about];
    })
  );
  return {
    text: rows.length > 0
      ? tableText(["FILE", "STATE", "COPY", "SIZE", "STORED"], rows)
      : "no locked files",
    result: { files },
  };
}
