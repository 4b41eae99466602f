// Logs in once for each attempt, and prints "Good" or why not, as a JSON object by the attempts' names.
// Usage: node stations.js ENDPOINT URI PASSWORD FOLDER NAME:MODE...    with key.pem and each NAME.pem in FOLDER
import * as ua from "node-opcua";

const [endpoint, applicationUri, password, folder, ...attempts] = process.argv.slice(2);
const store = new ua.OPCUACertificateManager({ rootFolder: `${folder}/store`, automaticallyAcceptUnknownCertificate: true });
const results = {};
for (const attempt of attempts) {
  const [name, mode] = attempt.split(":");
  const client = ua.OPCUAClient.create({
    applicationUri,
    clientCertificateManager: store,
    certificateFile: `${folder}/${name}.pem`,
    privateKeyFile: `${folder}/key.pem`,
    securityMode: ua.MessageSecurityMode[mode],
    securityPolicy: mode === "None" ? ua.SecurityPolicy.None : ua.SecurityPolicy.Basic256Sha256,
    connectionStrategy: { maxRetry: 0 },
  });
  try {
    await client.connect(endpoint);
    const session = await client.createSession({ type: ua.UserTokenType.UserName, userName: "line3", password });
    results[attempt] = (await session.read({ nodeId: "ns=2;s=Lights.zones.Brightness" })).statusCode.name;
    await session.close();
  } catch (error) {
    results[attempt] = error.message;
  }
  await client.disconnect();
}
console.log(JSON.stringify(results));
process.exit(0);
