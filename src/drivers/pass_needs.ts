/** What `pass`, GnuPG and a pinentry program need of the caller's environment. */
export const PASS_VARIABLES = [
  "PATH",
  "HOME",
  "GNUPGHOME",
  "GPG_TTY",
  "PASSWORD_STORE_DIR",
  "PASSWORD_STORE_GPG_OPTS",
  "PINENTRY_USER_DATA",
  "TERM",
  "LANG",
  "LC_CTYPE",
  "DISPLAY",
  "WAYLAND_DISPLAY",
  "XAUTHORITY",
  "XDG_RUNTIME_DIR",
  "DBUS_SESSION_BUS_ADDRESS",
] as const;

/** `tty` and `kill` are optional: they name the terminal, and close a prompt that timed out. */
export const PASS_NEEDS = {
  programs: ["pass", "tty", "kill"],
  env: [...PASS_VARIABLES, "GLOVES_PASS_TIMEOUT"],
} as const;
