// Requests to the console's server. A refusal is thrown as an Error with its reason.

const PATIENCE = 60_000;

export const apiAddress = (path, query = {}) => `api/${path}?${new URLSearchParams(query)}`;

async function ask(url, options, unanswered) {
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(PATIENCE) }).catch(() => {
    throw new Error(unanswered);
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export const get = async (path, query) => (await ask(apiAddress(path, query), {}, "the console did not answer")).json();

export const post = (path, body = {}) =>
  ask(`api/${path}`, { method: "POST", body: JSON.stringify(body) }, "no answer came: check whether it was done");

export async function download(path, query) {
  const response = await ask(apiAddress(path, { ...query, csv: true }), {}, "the console did not answer");
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: `${path}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), PATIENCE);
}
