import assert from "node:assert/strict";
import { ask } from "../support/approvals.ts";
import { GLOVES, Home, needs, PATH } from "../support/home.ts";
import { Terminal } from "../support/terminal.ts";

Deno.test("candidates follow the command line, and its --root", async () => {
  using home = new Home();
  await home.set("openai/key");
  await home.set("elsewhere", "value", "--root", "other");
  const id = await ask(home, "x");
  const before = home.events().length;
  for (
    const [line, expected] of [
      ["va", "vault"],
      ["vault ", "init mount unmount exec status list ask-file"],
      ["help daemon sto", "stop"],
      ["get ", "openai/key"],
      ["get openai/key ", ""],
      ["--root other secrets revoke ", "elsewhere"],
      ["set a --exp", "--expose"],
      ["set a --expose r", "run read"],
      ["run --env K=", "K=gloves://openai/key"],
      ["run -- ls --j", ""],
      ["req approve ", id],
      ["completions z", "zsh"],
    ]
  ) {
    const candidates = await home.ok(["complete", "--", ...line.split(" ")]);
    assert.equal(candidates.trim().replaceAll("\n", " "), expected, line);
  }
  assert.equal(home.events().length, before);
  await home.refused("completions csh", /must be one of bash, zsh, fish/, { code: 2 });
});

for (
  const [shell, load] of [
    ["bash --norc", `eval "$(gloves completions bash)"`],
    ["zsh -f", `autoload -U compinit; compinit -u -D; eval "$(gloves completions zsh)"`],
    ["fish --no-config", "gloves completions fish | source"],
  ]
) {
  const [name] = shell.split(" ");
  Deno.test(`${name} completes commands and secrets' names`, needs("tmux", name), async () => {
    using home = new Home();
    await home.set("openai/key");
    await using terminal = await Terminal.open(home, {
      PATH: `${GLOVES.replace(/\/gloves$/, "")}:${PATH}`,
    });
    await terminal.type(`exec ${shell}`);
    await terminal.type(`${load}; echo load''ed`);
    await terminal.sees(/^loaded/m);
    for (
      const [typed, completed] of [
        ["gloves secrets rev", /gloves secrets revoke/],
        ["ope", /revoke openai\/key/],
        ["; gloves run --env K=gloves://o", /--env K=gloves:\/\/openai\/key/],
      ]
    ) {
      await terminal.tmux("send-keys", "-l", typed.replace(/^;/, " &&"));
      await terminal.press("Tab");
      await terminal.sees(completed);
    }
  });
}
