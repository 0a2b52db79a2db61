// Drives a controller with node-opcua, and prints what it saw as JSON: node client.js SCENE URL [ARGUMENT...]
const { execFileSync } = require("node:child_process");
const net = require("node:net");
const ua = require("node-opcua-client");

const { AttributeIds, DataType, TimestampsToReturn } = ua;
const [scene, url, ...rest] = process.argv.slice(2);
const id = (name) => `ns=2;s=${name}`;

async function until(condition) {
  const deadline = Date.now() + 60_000;
  for (;;) {
    const found = await condition();
    if (found) return found;
    if (Date.now() > deadline) throw new Error(`still not true: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}

const newClient = (options = {}) =>
  ua.OPCUAClient.create({
    endpointMustExist: false,
    connectionStrategy: { initialDelay: 100, maxDelay: 500, maxRetry: 100 },
    ...options,
  });

async function open(address = url, client = newClient(), user = undefined) {
  await client.connect(address);
  return client.createSession(user);
}

const read = (session, name) => session.read({ nodeId: id(name), attributeId: AttributeIds.Value });

async function write(session, name, value, dataType = DataType.Double) {
  const item = { nodeId: id(name), attributeId: AttributeIds.Value, value: { value: { dataType, value } } };
  return (await session.write(item)).name;
}

const subscribe = (session) =>
  session.createSubscription2({
    requestedPublishingInterval: 50,
    requestedMaxKeepAliveCount: 20,
    requestedLifetimeCount: 10_000,
    publishingEnabled: true,
  });

async function watch(session, name, filter = null) {
  const seen = [];
  const item = ua.ClientMonitoredItem.create(
    await subscribe(session),
    { nodeId: id(name), attributeId: AttributeIds.Value },
    { samplingInterval: 20, queueSize: 10, filter },
    TimestampsToReturn.Both,
  );
  item.on("changed", (data) => seen.push(data.value.value));
  await until(() => seen.length);
  return seen;
}

const scenes = {
  async browse() {
    const session = await open();
    const names = async (node) => (await session.browse(node)).references.map((r) => r.browseName.name);
    const path = await session.translateBrowsePath(ua.makeBrowsePath("ObjectsFolder", "/2:Points/2:PC1/2:SP"));
    const range = (await read(session, "PC1.SP.EURange")).value.value;
    return {
      points: await names(id("Points")),
      parameters: await names(id("PC1")),
      path: path.targets[0].targetId.toString(),
      gain: (await read(session, "PC1.K")).value.value,
      range: [range.low, range.high],
      unit: (await read(session, "PC1.SP.EngineeringUnits")).value.value.displayName.text,
      modes: (await read(session, "PC1.MODE.EnumStrings")).value.value.map((name) => name.text),
      writes: [
        await write(session, "PC1.SP", 4, DataType.Int32),
        await write(session, "PC1.SP", 99),
        await write(session, "PC1.OP", 5),
        await write(session, "PC1.K", 2),
      ],
      sp: (await read(session, "PC1.SP")).value.value,
    };
  },

  async subscribe() {
    const session = await open();
    const deadband = { trigger: ua.DataChangeTrigger.StatusValue, deadbandType: 2, deadbandValue: 10 };
    const all = await watch(session, "DRIFT.PV");
    const coarse = await watch(session, "DRIFT.PV", new ua.DataChangeFilter(deadband));
    for (const value of [4, 8, 12]) {
      await write(session, "DRIFT.PV", value);
      await until(() => all.includes(value));
    }
    await until(() => coarse.length > 1);
    return { all, coarse };
  },

  async alarms() {
    const session = await open();
    const subscription = await subscribe(session);
    const fields = ["EventType", "EventId", "SourceName", "Severity", "Retain", "ActiveState.Id", "AckedState.Id", "ConditionId"];
    const filter = ua.constructEventFilter(fields, ua.ofType("ConditionType"));
    const events = [];
    const item = await subscription.monitor(
      { nodeId: id("TANK"), attributeId: AttributeIds.EventNotifier },
      { queueSize: 100, filter },
      TimestampsToReturn.Both,
    );
    item.on("changed", (values) => events.push(Object.fromEntries(fields.map((f, n) => [f, values[n].value]))));
    const after = async (count, action) => {
      const [before, status] = [events.length, await action()];
      await until(() => events.length >= before + count);
      return status.name ?? status;
    };
    const statuses = [
      await after(1, () => write(session, "TANK.PV", 95)),
      await after(3, () => ua.callConditionRefresh(session, subscription.subscriptionId)),
      await after(1, () => session.acknowledgeCondition(events[0].ConditionId, events[0].EventId, "seen")),
      await after(1, () => write(session, "TANK.PV", 50)),
    ];
    const shown = events.map((e) => [e.EventType.value, e["ActiveState.Id"], e["AckedState.Id"], e.Retain]);
    return { statuses, shown, condition: events[0].ConditionId.toString(), severity: events[0].Severity };
  },

  async history() {
    const session = await open();
    const past = async (options) =>
      session.readHistoryValue(id("LOGGED.PV"), new Date(Date.now() - 3600_000), new Date(), options);
    const good = (result) =>
      (result.historyData.dataValues ?? []).filter((d) => d.statusCode.isGood()).map((d) => d.value.value);
    for (const value of [10, 20, 30]) {
      await write(session, "LOGGED.PV", value);
      await until(async () => good(await past({ returnBounds: false })).includes(value));
    }
    const page = await past({ numValuesPerNode: 2, returnBounds: false });
    return {
      values: good(await past({ returnBounds: false })).slice(-3),
      page: [page.historyData.dataValues.length, Boolean(page.continuationPoint?.length)],
    };
  },

  async drop() {
    const links = new Set();
    let up = true;
    const proxy = net.createServer((near) => {
      if (!up) return near.destroy();
      const far = net.connect(Number(new URL(url).port), "127.0.0.1");
      for (const [from, to] of [[near, far], [far, near]]) {
        links.add(from.on("error", () => {}));
        from.pipe(to);
      }
    });
    await new Promise((resolve) => proxy.listen(0, "127.0.0.1", resolve));
    const client = newClient();
    let recovered = false;
    client.on("connection_reestablished", () => (recovered = true));
    const seen = await watch(await open(`opc.tcp://127.0.0.1:${proxy.address().port}`, client), "LINKED.PV");
    const other = await open();
    up = false;
    links.forEach((link) => link.destroy());
    await write(other, "LINKED.PV", 1);
    up = true;
    await until(() => recovered && seen.includes(1));
    await write(other, "LINKED.PV", 2);
    await until(() => seen.includes(2));
    return [...new Set(seen)];
  },

  async login(command, state, ...policies) {
    const user = { type: ua.UserTokenType.UserName, userName: "ann", password: process.env.PASSWORD };
    const securityMode = ua.MessageSecurityMode.SignAndEncrypt;
    const applicant = newClient();
    await applicant.clientCertificateManager.initialize();
    await applicant.createDefaultCertificate();
    execFileSync(command, ["trust", "add", applicant.certificateFile, "--state", state]);
    const statuses = {};
    for (const policy of policies) {
      const client = newClient({ securityMode, securityPolicy: ua.SecurityPolicy[policy] });
      const session = await open(url, client, user);
      statuses[client.securityPolicy.split("#")[1]] = await write(session, "PC1.T2", 0.1);
    }
    return statuses;
  },
};

scenes[scene](...rest).then(
  (result) => process.stdout.write(`\n${JSON.stringify(result)}\n`, () => process.exit(0)),
  (error) => process.stderr.write(`${error.stack}\n`, () => process.exit(1)),
);
