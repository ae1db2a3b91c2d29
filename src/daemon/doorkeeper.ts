import { sameDigest, sha256Hex } from "../core/authenticator.ts";
import { toBytes } from "../core/bytes.ts";
import type { JsonObject } from "../core/json.ts";
import { Refusal } from "../core/session.ts";
import type { Programs } from "../drivers/helper.ts";
import { socketOwner } from "../drivers/socket_owner.ts";
import { Queue } from "../store/queue.ts";

export interface DoorRules {
  readonly token: string | undefined;
  readonly anyLocalUser: boolean;
  readonly programs: Programs;
}

/** Each check starts a program, so a flood of connections waits its turn. */
const CHECKS_AT_ONCE = 4;

function turnedAway(rule: "token" | "peer", error: Refusal): Refusal {
  error.events = [{ event: "client_refused", rule }];
  return error;
}

/** Decides who is served at all: by token if there is one, and else by OS user. */
export class Doorkeeper {
  readonly #tokenDigest: string | undefined;
  readonly #lanes = Array.from({ length: CHECKS_AT_ONCE }, () => new Queue());
  #checks = 0;
  #ownUser: string | undefined;

  constructor(private readonly rules: DoorRules) {
    // No digest equals that of a blank token.
    const { token } = rules;
    this.#tokenDigest = token === undefined ? undefined : token.trim() && sha256Hex(toBytes(token));
  }

  /** Throws a `Refusal` for a client that is not to be served. */
  async admit(connection: Deno.TcpConn, { token }: JsonObject): Promise<void> {
    if (this.#tokenDigest !== undefined) {
      // Digests have one length, so the comparison's time says nothing of the token's.
      if (typeof token === "string" && sameDigest(sha256Hex(toBytes(token)), this.#tokenDigest)) {
        return;
      }
      throw turnedAway("token", new Refusal("E100", "invalid daemon token"));
    }
    if (this.rules.anyLocalUser) return;
    const lane = this.#lanes[this.#checks++ % CHECKS_AT_ONCE];
    if (await lane.run(() => this.#isOwnUser(connection))) return;
    throw turnedAway(
      "peer",
      new Refusal(
        "E200",
        "this daemon serves only connections that it can show belong to its own OS user, which takes ss or lsof",
        "To serve others, start it with GLOVES_DAEMON_TOKEN or --allow-any-local-user",
      ),
    );
  }

  async #isOwnUser({ localAddr, remoteAddr }: Deno.TcpConn): Promise<boolean> {
    const { programs } = this.rules;
    this.#ownUser ??= await socketOwner(programs, localAddr, remoteAddr);
    return this.#ownUser !== undefined &&
      await socketOwner(programs, remoteAddr, localAddr) === this.#ownUser;
  }
}
