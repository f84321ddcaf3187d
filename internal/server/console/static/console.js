// Keeps a page current, and opens small pages as dialogs. All markup comes from the server.

const $ = (selector, root = document) => root.querySelector(selector);
const $$ = (selector, root = document) => [...root.querySelectorAll(selector)];
const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

async function get(url, signal = AbortSignal.timeout(30_000)) {
  const response = await fetch(url, { headers: { "X-Refresh": "1" }, signal });
  if (response.status === 401) location.reload(); // to the sign-in page
  return response;
}

const parse = async (response) => new DOMParser().parseFromString(await response.text(), "text/html");

// Two files' difference never changes, so each is fetched once.
const changes = new Map();

async function enrich(root) {
  for (const time of $$("time", root)) time.title = new Date(time.dateTime).toLocaleString();
  const links = $$("[data-changes] > a", root);
  const fill = (link) => link.replaceWith(...changes.get(link.href).cloneNode(true).childNodes);
  links.filter((link) => changes.has(link.href)).forEach(fill);
  for (const link of links) {
    if (!link.isConnected) continue;
    const found = $("#changes", await parse(await get(link.href)));
    if (found) {
      changes.set(link.href, found);
      fill(link);
    }
  }
}

// refresh swaps in the live region, keeping the focus, the scrolling and what is unfolded.
async function refresh() {
  const old = $("[data-live]");
  if (!old) return;
  for (let i = 0; i < 20 && !getSelection().isCollapsed; i++) await sleep(250); // someone is copying
  const response = await get(location.href);
  if (response.status === 403 || response.status === 404) location.reload();
  const fresh = $("[data-live]", await parse(response));
  if (!fresh) throw new Error("the page could not be refreshed");

  const controls = (region) => $$("a, button, summary, [tabindex]", region);
  const focused = document.activeElement;
  const position = controls(old).indexOf(focused);
  const states = $$("[id]", old).map(({ id, scrollTop, scrollLeft, open }) => ({ id, scrollTop, scrollLeft, open }));
  old.replaceWith(fresh);
  enrich(fresh).catch(() => {}); // the links still work
  for (const { id, ...state } of states) Object.assign(document.getElementById(id) ?? {}, state);
  if (position >= 0) (focused.id ? document.getElementById(focused.id) : controls(fresh)[position])?.focus({ preventScroll: true });
}

function showConnection(live) {
  $("#connection").hidden = false;
  $("#connection").textContent = live ? "Live" : "Offline";
  $("#connection").className = live ? "good" : "warn";
  $("#lost").hidden = live;
}

// follow reads the event stream until it ends or falls silent. The server pings every
// 15 seconds, and whatever arrives is a reason to refresh, which also moves the ages on.
async function follow(stop) {
  let silence = setTimeout(() => stop.abort(), 10_000);
  try {
    const response = await get("live", stop.signal);
    const reader = response.body.getReader();
    while (response.ok && !(await reader.read()).done) {
      clearTimeout(silence);
      silence = setTimeout(() => stop.abort(), 40_000);
      const began = performance.now();
      await refresh();
      showConnection(true);
      await sleep(Math.max(300, 4 * (performance.now() - began))); // a busy server is asked less often
    }
  } finally {
    clearTimeout(silence);
    stop.abort();
  }
}

// A hidden tab lets its connection go: a browser allows only six to a server.
async function stayLive() {
  let stop;
  document.addEventListener("visibilitychange", () => document.hidden && stop?.abort());
  for (;;) {
    while (document.hidden) await sleep(200);
    await follow((stop = new AbortController())).catch(() => {});
    if (!document.hidden) {
      showConnection(false);
      await sleep(2000);
    }
  }
}

async function openDialog(link) {
  const dialog = document.createElement("dialog");
  dialog.append($("main .card", await parse(await get(link.href))));
  dialog.ariaLabel = $("h1", dialog).textContent;
  dialog.addEventListener("close", () => {
    dialog.remove();
    document.getElementById(link.id)?.focus();
  });
  document.body.append(dialog);
  dialog.showModal();
  enrich(dialog).catch(() => {});
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-dialog], a[data-cancel]");
  if (!link || event.ctrlKey || event.metaKey) return;
  if ("dialog" in link.dataset) openDialog(link).catch(() => location.assign(link.href));
  else if (link.closest("dialog")) link.closest("dialog").close();
  else if (document.referrer) history.back();
  else return;
  event.preventDefault();
});

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

$("#theme").hidden = false;
$("#theme").addEventListener("click", () => {
  const { dataset } = document.documentElement;
  const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  localStorage.theme = dataset.theme = dark ? "light" : "dark";
});

$("#secret")?.select();
enrich(document).catch(() => {});
stayLive();
