import { needs } from "./home.ts";

const canMount = Deno.build.os === "linux" &&
  new Deno.Command("test", { args: ["-w", "/dev/fuse"] }).outputSync().success;
export const needsVaults = (...more) => ({
  ignore: !canMount || needs("gocryptfs", "fusermount", "mountpoint", ...more).ignore,
});

export const mountsUnder = (folder) =>
  new TextDecoder().decode(
    new Deno.Command("cat", { args: ["/proc/self/mounts"] }).outputSync().stdout,
  )
    .split("\n").map((line) => line.split(" ")[1]?.replaceAll("\\040", " "))
    .filter((path) => path?.startsWith(`${folder}/`));

/** Dispose of this before the home, so that a failed test leaves nothing mounted. */
export const unmounting = (home) => ({
  [Symbol.dispose]() {
    for (const path of mountsUnder(home.path)) {
      new Deno.Command("fusermount", { args: ["-uz", path] }).outputSync();
    }
  },
});
