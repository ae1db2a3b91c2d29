import { adoptSecret } from "./adoption.ts";
import { entriesAfter, lastEntries } from "./audit/query.ts";
import type { Broker } from "./broker.ts";
import { consult } from "./gate.ts";
import { agentRecipient } from "./keys.ts";
import { admitNewName, createSecret } from "./secrets/create.ts";
import { expandPattern, listSecrets } from "./secrets/listing.ts";
import { releaseSecrets } from "./secrets/release.ts";
import { grant, revoke, ungrant } from "./secrets/sharing.ts";
import { verifySecrets } from "./secrets/verification.ts";
import { type BrokerEnvironment, inSession, type Session } from "./session.ts";

const auditVerification = () => import("./audit/verification.ts");

/** The broker that holds the store itself. */
export function localBroker(environment: BrokerEnvironment): Broker {
  const { store, caller } = environment;
  const transactional =
    <Args extends unknown[], T>(operation: (session: Session, ...args: Args) => T | Promise<T>) =>
    (...args: Args): Promise<T> => inSession(environment, (session) => operation(session, ...args));

  return {
    async initialize() {
      await store.initialize();
      await inSession(environment, ({ tx }) => agentRecipient(tx, caller.agent));
    },
    secrets: {
      checkNewName: transactional(admitNewName),
      create: transactional(createSecret),
      release: transactional(releaseSecrets),
      check: transactional((session, action, names) =>
        Promise.all(names.map(async (name) => (await consult(session, action, name)).decision))
      ),
      expand: transactional((session, patterns, use) =>
        Promise.all(patterns.map((pattern) => expandPattern(session, pattern, use)))
      ),
      list: () => listSecrets(environment),
      grant: transactional(grant),
      ungrant: transactional(ungrant),
      revoke: transactional(revoke),
      adopt: transactional(adoptSecret),
      verify: () => verifySecrets(environment),
    },
    audit: {
      last: (filter, limit) => lastEntries(store.audit, filter, limit),
      after: (filter, cursor) => entriesAfter(store.audit, filter, cursor),
      verify: async (check) => (await auditVerification()).verifyAudit(environment, check),
      checkpoint: async () => (await auditVerification()).makeCheckpoint(environment),
      recordCommand: transactional((session, command, target) =>
        session.record({
          event: "command_executed",
          by: caller.agent,
          interface: caller.interface,
          command,
          target,
        })
      ),
    },
  };
}
