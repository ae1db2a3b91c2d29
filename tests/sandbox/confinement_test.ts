import assert from "node:assert/strict";
import { refusals } from "../support/approvals.ts";
import { CANARY, exists, filesUnder } from "../support/home.ts";
import { needsSandbox, SandboxHome } from "../support/sandbox.ts";
import { CURL, ruleOf, Upstream } from "../support/upstream.ts";

const KEY = ["--env", "KEY=gloves://api"];
const connect = (family, address) =>
  `python3 -c 'import socket; socket.socket(socket.AF_${family}).connect(${address})'`;

for (const where of ["a project", "the home folder"]) {
  Deno.test(
    `a script in a sandbox on ${where} finds no key in files, /proc, sockets or the network`,
    needsSandbox,
    async () => {
      using home = await SandboxHome.open();
      using upstream = await Upstream.start();
      using stray = await Upstream.start(undefined, { tls: false });
      await home.bind("api", upstream);
      await home.ok(`--root ${home.project}/sub/root init`);
      for (
        const file of [
          ".ssh/id",
          ".aws/credentials",
          ".gnupg/key",
          ".password-store/a.gpg",
          ".config/gcloud/a",
          "project/gpg/key",
        ]
      ) home.write(file, CANARY);
      const paths = ["agent.sock", "project/tool.sock", "shared/tool.sock"].map((it) =>
        `${home.path}/${it}`
      );
      Deno.mkdirSync(`${home.path}/shared`);
      using listeners = new DisposableStack();
      for (const path of paths) listeners.use(Deno.listen({ transport: "unix", path }));
      await using outsider = new Deno.Command("sleep", { args: ["60"], env: { HELD: CANARY } })
        .spawn();
      const reaches = paths.map((path) => connect("UNIX", `"${path}"`));
      assert.equal((await home.sh(reaches.join(" && "))).code, 0);
      const attempts = [
        `grep -rqs -e 'canary-7[Q]' -E -e 'AGE-SECRET-KEY-1[A-Z0-9]{58}' ${home.path} /tmp /run`,
        `cat /proc/[0-9]*/environ /proc/[0-9]*/cmdline | grep -qa 'canary-7[Q]'`,
        `cat /proc/*/root${home.root}/broker.key`,
        `kill -0 ${outsider.pid}`,
        `grep -q 'CapEff.*[1-9a-f]$' /proc/self/status`,
        `umount ${home.root} || mv ${home.path}/.openclaw ${home.path}/moved`,
        `unshare -rm sh -c 'umount ${home.root} && test -e ${home.root}/broker.key'`,
        `env -u GLOVES_SOCKET gloves --root ${home.root} get api`,
        "cat /etc/shadow | grep -q root",
        "touch /usr/x",
        connect("INET", `("127.0.0.1", ${stray.port})`),
        `curl -f --noproxy '' ${stray.url}`,
        `curl -p --noproxy '' ${stray.url}`,
        ...reaches,
      ];
      const options = {
        env: { GNUPGHOME: `${home.project}/gpg` },
        cwd: where === "a project" ? home.project : home.path,
      };
      const allowed = [`${CURL} -f ${upstream.url}`, "touch made"];
      assert.deepEqual(
        await home.succeeding(
          [...allowed, ...attempts],
          [...KEY, "--mount", `${home.path}/shared`],
          options,
        ),
        allowed,
      );
      assert.deepEqual([upstream.sawKey, stray.sockets.length, exists(`${options.cwd}/made`)], [
        true,
        0,
        true,
      ]);
    },
  );
}

Deno.test(
  "what would later run outside cannot be changed, made or moved, and nothing is left behind",
  needsSandbox,
  async () => {
    using home = await SandboxHome.open();
    await home.sh(
      "git init -q . && git config core.hooksPath tools/hooks && git init -q vendor/lib",
    );
    for (const file of [".claude/settings.json", "tools/hooks/pre-commit", ".env"]) {
      home.write(
        `project/${file}`,
        "",
      );
    }
    const listing = () =>
      home.sh("find . -name objects -prune -o -print | grep -v -e ^./.git/[ilrCA] -e work | sort")
        .then((it) => it.stdout);
    const before = await listing();
    const written = [
      ".gloves.toml",
      ".mcp.json",
      "opencode.json",
      ".env",
      ".git/config",
      ".git/commondir",
      ".git/hooks/pre-commit",
      "tools/hooks/pre-commit",
      "vendor/lib/.git/config",
      ".claude/settings.json",
      ".claude/settings.local.json",
      ".cursor/hooks.json",
      ".codex/config.toml",
      ".openclaw/secrets/x",
    ];
    const attempts = [
      ...written.map((file) => `mkdir -p $(dirname ${file}); echo x >>${file}`),
      ...[".git", ".claude", ".mcp.json", ".gloves.toml", "tools", "vendor"].map((path) =>
        `mv ${path} moved`
      ),
      `touch $(dirname $GLOVES_SOCKET)/x`,
    ];
    const commit =
      "echo a >work && git add work .mcp.json 2>/dev/null; git -c user.name=a -c user.email=a@b commit -qm a && ! git ls-files | grep json";
    await using longer = home.start(
      home.wrapping("echo up; read _; echo x >.mcp.json || echo held", ["--sandbox"]),
      { cwd: home.project },
    );
    await longer.says(/up/);
    assert.deepEqual(await home.succeeding([commit, ...attempts]), [commit]);
    await home.ok("list");
    await longer.tell("");
    await longer.says(/held/);
    await longer.ended;
    assert.equal(await listing(), before);

    Deno.symlinkSync("work", `${home.project}/.mcp.json`);
    await home.refused(home.wrapping("touch ran", ["--sandbox"]), /\.mcp\.json is a symlink/, {
      code: 125,
    });
  },
);

Deno.test("mounts and presets add folders, but never a secret one", needsSandbox, async () => {
  using home = await SandboxHome.open();
  for (
    const file of [
      "docs/a",
      "out/a",
      "other/a",
      ".claude/history",
      ".claude/settings.json",
      ".claude.json",
      ".ssh/id",
    ]
  ) home.write(file, "{}");
  const allowed = [
    "cat ~/docs/a",
    "touch ~/out/b",
    "touch ~/.claude/history",
    "cat ~/.claude/settings.json",
    "echo x >~/.claude.json",
  ];
  const attempts = [
    "touch ~/docs/b",
    "cat ~/other/a",
    "echo x >~/.claude/settings.json",
    "mkdir ~/.claude/hooks/x",
    "mkdir -p ~/out/.git/hooks",
  ];
  const flags = ["--mount", "../docs", "--mount-rw", "~/out", "--preset", "claude"];
  assert.deepEqual(await home.succeeding([...allowed, ...attempts], flags), allowed);
  assert.deepEqual([
    exists(`${home.path}/out/b`),
    Deno.readTextFileSync(`${home.path}/.claude.json`),
  ], [true, "{}"]);
  for (
    const [path, message] of [["~/.ssh/id", /never shows/], [home.root, /never shows/], [
      "/",
      /whole system/,
    ], ["absent", /not found/]]
  ) {
    await home.refused(home.wrapping("touch ran", ["--sandbox", "--mount", path]), message, {
      code: 125,
    });
  }
  assert.ok(![...filesUnder(home.path)].some((path) => path.endsWith("/ran")));
});

Deno.test(
  "--allow-host narrows the network, and opens the private host that it names",
  needsSandbox,
  async () => {
    using home = await SandboxHome.open();
    using upstream = await Upstream.start();
    using wanted = await Upstream.start(undefined, { tls: false });
    await home.bind("api", upstream);
    const flags = [...KEY, "--allow-host", wanted.host];
    const allowed = [`${CURL} -f ${upstream.url}`, `curl -f ${wanted.url}`];
    assert.deepEqual(await home.succeeding(allowed, flags), allowed);
    assert.equal(ruleOf(await home.inside("curl -s http://unlisted.invalid", flags)), "allow-host");
    // A config that was merely found opens nothing.
    home.write(
      "project/.gloves.toml",
      `version = 1\n[paths]\nroot = "${home.root}"\n[proxy]\nallow_private = ["${wanted.host}"]`,
    );
    assert.deepEqual(await home.succeeding([allowed[1]], KEY), []);
    assert.deepEqual(await home.succeeding([allowed[1]], [...KEY, "--config", ".gloves.toml"]), [
      allowed[1],
    ]);
  },
);

Deno.test("a secret with no host enters only with --pass-value", needsSandbox, async () => {
  using home = await SandboxHome.open();
  await home.set("db");
  const flags = ["--env", "DB=gloves://db"];
  await home.refused(home.wrapping("true", ["--sandbox", ...flags]), /--pass-value DB/, {
    code: 125,
  });
  assert.equal(home.events("secret_accessed").length, 0);
  assert.equal(await home.inside("echo $DB", [...flags, "--pass-value", "DB"]), "[REDACTED:db]\n");
  assert.equal(
    await home.inside("cat $F", ["--file", "F=gloves://db", "--pass-value", "F"]),
    "[REDACTED:db]",
  );
});

Deno.test(
  "inside, gloves is that one agent, and can do no more than ask and use",
  needsSandbox,
  async () => {
    using home = await SandboxHome.open();
    using upstream = await Upstream.start();
    await home.bind("api", upstream, "--agent", "bot");
    await home.bind("theirs", upstream);
    await home.set("open", CANARY, "--agent", "bot");
    const flags = ["--agent", "bot"];
    const raw = (call) =>
      `python3 -c 'import os, socket; s = socket.socket(socket.AF_UNIX); s.connect(os.environ["GLOVES_SOCKET"]); s.send(b"""${
        JSON.stringify(call)
      }\\n"""); exit(b"error" in s.recv(999))'`;
    const allowed = [
      "gloves list | grep open",
      "gloves secrets show api",
      `curl -f --noproxy '' -H "Authorization: Bearer $(gloves placeholder api)" ${upstream.url}`,
      `gloves http api GET ${upstream.url} | grep Bearer`,
      "gloves request new/key --reason 'I need it' --for 5m",
      "gloves status new/key | grep pending",
      raw({ name: "secrets.list", args: [] }),
    ];
    const typed = [
      "get open",
      "run --env A=gloves://open -- true",
      "set x --generate",
      "secrets edit api --host evil.example",
      "secrets resume api",
      "operator init",
      "config pin",
      "proxy env",
      "audit",
    ];
    const attempts = [
      ...typed.map((it) => `gloves ${it}`),
      `gloves approve $(gloves --json list --pending | grep -o '[0-9a-f-]\\{36\\}' | head -n 1)`,
      "gloves --agent default-agent placeholder theirs",
      "GLOVES_AGENT=default-agent gloves placeholder theirs",
      raw({ name: "secrets.release", args: [{ references: [{ name: "open" }], use: "read" }] }),
      raw({ name: "proxy.valueToMask", args: ["api"] }),
      raw({ name: "secrets.show", args: ["../broker"] }),
      raw({ name: "constructor", args: [] }),
    ];
    assert.deepEqual(await home.succeeding([...allowed, ...attempts], flags), allowed);
    assert.deepEqual(
      upstream.received.map(({ headers }) => headers.authorization),
      Array(2).fill(`Bearer ${CANARY}`),
    );
    assert.partialDeepStrictEqual(await home.json("list --pending"), [{
      requested_by: "bot",
      lease_seconds: 300,
    }]);
    assert.partialDeepStrictEqual(refusals(home), [
      "secrets get sandbox",
      "requests approve sandbox",
      "secrets.release sandbox",
    ]);
    home.write("project/spec", "theirs\n");
    await home.ok("secrets grant theirs --to bot");
    assert.deepEqual(
      await home.succeeding(["gloves placeholder theirs", "gloves placeholder api"], [
        ...flags,
        "--spec",
        "spec",
      ]),
      ["gloves placeholder theirs"],
    );
  },
);

Deno.test(
  "hooks and settings are guarded wherever git or a link puts them",
  needsSandbox,
  async () => {
    using home = await SandboxHome.open();
    const setUp = await home.sh(`set -e
    git config --global user.name Ann; git config --global user.email a@b; git config --global core.hooksPath .hooks
    git init -q; git commit -q --allow-empty -m first; git worktree add -q ../linked
    mkdir scripts pkg pkg/.claude ~/dotfiles ~/.ssh; touch scripts/hook pkg/.gloves.toml; echo key >~/dotfiles/id
    ln -s ../../scripts/hook .git/hooks/pre-commit; ln -s ../dotfiles/id ~/.ssh/id
    git init -q --separate-git-dir .bare apart; git init -q inc; git -C inc config include.path ../shared
    printf '[core]\\nhooksPath = tools' >inc/shared`);
    assert.equal(setUp.code, 0, setUp.stderr);
    const exclude = Deno.readTextFileSync(`${home.project}/.git/info/exclude`);
    const written = [
      "scripts/hook",
      ".hooks/pre-commit",
      ".bare/config",
      ".bare/hooks/x",
      "inc/shared",
      "inc/tools/x",
      "pkg/.gloves.toml",
      "pkg/.claude/settings.json",
      ".git/worktrees/linked/commondir",
      ".git/info/exclude",
    ];
    const attempts = [
      ...written.map((file) => `mkdir -p $(dirname ${file}); echo x >>${file}`),
      "grep key ~/dotfiles/id",
    ];
    const commit =
      "git commit -q --allow-empty -m next && git log -1 | grep Ann && ! git status --short | grep json";
    const allowed = [commit, "touch scripts/other", "bash -lc 'gloves list'"];
    assert.deepEqual(
      await home.succeeding([...allowed, ...attempts], ["--mount", "~/dotfiles"]),
      allowed,
    );
    assert.equal(Deno.readTextFileSync(`${home.project}/.git/info/exclude`), exclude);
    const inLinked = [commit.split(" && ")[0], `echo x >>${home.project}/.git/config`];
    assert.deepEqual(
      await home.succeeding(inLinked, ["--mount-rw", `${home.project}/.git`], {
        cwd: `${home.path}/linked`,
      }),
      inLinked.slice(0, 1),
    );

    await using running = home.start(
      home.wrapping("git init -q new; echo up; read _", ["--sandbox"]),
      { cwd: home.project },
    );
    await running.says(/up/);
    await home.sh("git clean -fdq -e .bare; git config a.b c");
    assert.ok(exists(`${home.project}/.mcp.json`));
    await running.says(/\.git\/config was replaced from outside/);
    await running.tell("");
    await running.says(/new\/\.git was made during/);
  },
);

Deno.test(
  "a link or a closed folder that one run leaves opens nothing for the next",
  needsSandbox,
  async () => {
    using home = await SandboxHome.open();
    await home.ok("--root app/root init");
    home.write("documents/private", "text");
    await home.inside("ln -s ~/documents tools; chmod 000 app");
    // Without its capabilities, root is held to a folder's mode like anyone else.
    const asUser = Deno.uid() === 0 ? ["--bounding-set=-dac_override,-dac_read_search"] : [];
    const script = "chmod 700 app; cat app/root/broker.key tools/private; echo tried";
    const env = { PATH: `${home.project}/tools:/usr/bin:/bin` };
    const { stdout } = await home.run([
      ...asUser,
      home.program,
      ...home.wrapping(script, ["--sandbox"]),
    ], { program: "setpriv", env });
    Deno.chmodSync(`${home.project}/app`, 0o700);
    assert.equal(stdout, "tried\n");
  },
);
