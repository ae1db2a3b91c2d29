import * as stricli from "@stricli/core";

/** The name that `word` is most likely a slip for, if any is near. */
export async function closest(word: string, names: readonly string[]): Promise<string | undefined> {
  const docs = { brief: "" };
  const command = stricli.buildCommand({ func() {}, parameters: {}, docs });
  const routes = Object.fromEntries(names.map((name) => [name, command]));
  let found: string | undefined;
  const text: stricli.ApplicationText = {
    ...stricli.text_en,
    noCommandRegisteredForInput: ({ corrections: [first = ""] }) =>
      found = first.replaceAll("`", ""),
  };
  const config = { name: "gloves", localization: { text } };
  const application = stricli.buildApplication(stricli.buildRouteMap({ routes, docs }), config, {});
  const silent = { write() {} };
  await stricli.run(application, [word], { process: { stdout: silent, stderr: silent } });
  return found || undefined;
}
