import assert from "node:assert/strict";
import { CANARY, exists, Home, needs } from "../support/home.ts";
import { Terminal } from "../support/terminal.ts";
import { until } from "../support/until.ts";

const GRUN = "$G run --env K=gloves://key --";

/** Runs `check` at a shell, and then makes sure that the value was never on the screen. */
function atTerminal(name, check) {
  Deno.test(`on a terminal, ${name}`, needs("tmux", "script", "python3"), async () => {
    using home = new Home();
    await home.set("key");
    await using terminal = await Terminal.open(home, { R: `${import.meta.dirname}/reporter.py` });
    await check(terminal, home);
    assert.ok(!(await terminal.screen()).includes(CANARY));
  });
}

atTerminal("the program sees one, in colour, and is redacted", async (terminal, home) => {
  home.write(
    "p",
    `[ -t 0 ] && [ -t 1 ] && [ -t 2 ] && printf '\\033[31m%s\\033[0m|' "$K" "$@" "$SHELL"
echo "$K" >/dev/tty; exit 9`,
  );
  await terminal.type(`m=$(stty -g); SHELL=/x ${GRUN} sh p "it's" '$K' ''; echo "status $?"`);
  await terminal.sees(/^\[REDACTED:key\]\|it's\|\$K\|\|\/x\|\[REDACTED:key\]\nstatus 9$/m);
  assert.ok((await terminal.screen("-e")).includes("\x1b[31m[REDACTED:key]"));
  await terminal.type(`[ "$m" = "$(stty -g)" ]; echo "modes $?"; ${GRUN} absent; echo "status $?"`);
  await terminal.sees(/^modes 0\n.*`absent` was not found[^]*^status 127/m);
});

atTerminal("a prompt that could begin a value is shown", async (terminal) => {
  await terminal.type(`${GRUN} sh -c 'printf "name: ca"; read -r rest; echo "<$rest>"'`);
  await terminal.sees(/^name: ca$/m);
  await terminal.type("t");
  await terminal.sees(/^name: cat\n<t>/m);
});

atTerminal("a full-screen program gets keys and resizes", async (terminal, home) => {
  home.write(
    "screen.py",
    `import curses, os
def main(screen):
    while True:
        screen.addstr(3, 0, "size %dx%d " % screen.getmaxyx() + os.environ["K"])
        if screen.getch() == curses.KEY_UP: return
curses.wrapper(main)`,
  );
  await terminal.type(`${GRUN} python3 screen.py; echo "status $?"`);
  await terminal.sees(/size 60x150 \[REDACTED:key\]/);
  await terminal.tmux("resize-window", "-x", "100", "-y", "40");
  await terminal.sees(/size 40x100/);
  await terminal.press("Up");
  await terminal.sees(/^status 0/m);
});

for (const [how, line] of [["its own", "%"], ["pipes", "true | %"], ["ours", "% --no-redact"]]) {
  atTerminal(`each signal arrives once, behind ${how}`, async (terminal, home) => {
    home.write("p", `echo $$ >gloves.pid; exec $G run --env K=gloves://key "$@" python3 $R`);
    await terminal.type(`${line.replace("%", "sh p")}; echo "status $?"`);
    await terminal.sees(/started/);
    const pid = Number(Deno.readTextFileSync(`${home.path}/gloves.pid`));
    for (
      const [signal, send] of [
        ["INT", () => terminal.press("C-c")],
        ["QUIT", () => terminal.press("C-\\")],
        ["USR1", () => Deno.kill(pid, "SIGUSR1")],
        ["HUP", () => Deno.kill(how === "pipes" ? pid : -pid, "SIGHUP")],
        ["TERM", () => Deno.kill(pid, "SIGTERM")],
      ]
    ) {
      await send();
      await terminal.sees(new RegExp(`got SIG${signal}`));
    }
    const { input } = await terminal.sees(/^status 7/m);
    assert.equal(input.match(/(?<=got SIG)\w+/g).join(), "INT,QUIT,USR1,HUP,TERM");
  });
}

atTerminal(
  "Ctrl-C ends a calling script too, with 130, and TERM gives 143",
  async (terminal, home) => {
    for (const [round, before] of ["", "true |"].entries()) {
      home.write(
        "p",
        `${before} ${GRUN} sh -c 'echo waiting ${round}; exec sleep 600'; touch went-on`,
      );
      await terminal.type("bash p");
      await terminal.sees(new RegExp(`^waiting ${round}`, "m"));
      await terminal.press("C-c");
      await terminal.sees(new RegExp(`^waiting ${round}[^]*ready>`, "m"));
      await terminal.type(`echo "status $? ${round}"`);
      await terminal.sees(new RegExp(`status 130 ${round}`));
      assert.ok(!exists(`${home.path}/went-on`));
    }
    await terminal.type(`${GRUN} sh -c 'exit 130'; echo "went $?"`);
    await terminal.sees(/went 130/);
    await terminal.type(`${GRUN} sh -c 'kill $$'; echo "status $?"`);
    await terminal.sees(/\$\?"\nstatus 143/);
  },
);

atTerminal("Ctrl-Z gives the shell back, and fg resumes", async (terminal, home) => {
  home.write(
    "p",
    `echo waiting; trap 'echo resumed' CONT; until read -r x; do :; done; echo "$x $K"; exit 3`,
  );
  await terminal.type(`${GRUN} sh p`);
  await terminal.sees(/^waiting/m);
  await terminal.press("C-z");
  await terminal.sees(/Stopped[^]*ready>/);
  await terminal.type("bg");
  await terminal.sees(/stays stopped until fg/);
  await terminal.type(`echo $((6 * 7)); fg; echo "status $?"`);
  await terminal.sees(/42\n[^]*resumed/m);
  await terminal.type("back");
  await terminal.sees(/^back \[REDACTED:key\]\nstatus 3/m);
});

atTerminal("redirections stay as they were typed", async (terminal, home) => {
  home.write("in", "from a file\n");
  home.write("p", `[ -t 1 ] && ! [ -t 0 ] && ! [ -t 2 ] && cat; echo "$K" >&2; echo nine >&9`);
  await terminal.type(`${GRUN} sh p <in 2>errors 9>ninth; echo "status $?"`);
  await terminal.sees(/^from a file\nstatus 0/m);
  assert.equal(Deno.readTextFileSync(`${home.path}/errors`), "[REDACTED:key]\n");
  assert.equal(Deno.readTextFileSync(`${home.path}/ninth`), "nine\n");
});

atTerminal("where the program cannot have one, gloves says so", async (terminal) => {
  await terminal.type(`echo piped | ${GRUN} sh -c 'cat; echo $K'`);
  await terminal.sees(/not a terminal, because its input is a pipe\npiped\n\[REDACTED:key\]/);
  await terminal.type(`${GRUN} sh -c 'echo "$K" behind' &`);
  await terminal.sees(/not in the terminal's foreground\n\[REDACTED:key\] behind/);
});

atTerminal("set asks without echo, and takes a paste whole", async (terminal, home) => {
  await terminal.type("$G set typed && $G set pasted");
  await terminal.sees(/Value for typed/);
  await terminal.tmux("send-keys", "-l", `${CANARY}é`);
  await terminal.press("BSpace", "Enter");
  await terminal.sees(/Value for pasted/);
  await terminal.tmux("set-buffer", `first\n${CANARY}\n`, ";", "paste-buffer", "-p");
  await terminal.press("Enter");
  await until(() => home.events("secret_created").length === 3);
  assert.equal(await home.ok("get typed"), CANARY);
  assert.equal(await home.ok("get pasted"), `first\n${CANARY}`);
});

atTerminal("secrets get prints, with a warning", async (terminal, home) => {
  await home.set("shown", "plain-value");
  await terminal.type("$G secrets get shown");
  await terminal.sees(/warning: raw secret output on tty\nplain-value/);
});
