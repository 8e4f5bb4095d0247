// Improves pages that work without it: forms that answer in place, dropped files, live regions.

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const pause = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));
const BACKGROUND = { "X-Platen-Refresh": "1" };

function paragraph(text, className = "") {
  return Object.assign(document.createElement("p"), { textContent: text, className });
}

function toast(text, className) {
  const shown = paragraph(text, className);
  document.getElementById("toast").replaceChildren(shown);
  setTimeout(() => shown.remove(), 4000 + 60 * text.length);
}

function showLocalTimes(within) {
  for (const element of all("time", within)) {
    const moment = new Date(element.dateTime);
    const today = moment.toDateString() === new Date().toDateString();
    const timeStyle = element.closest(".log") ? "medium" : "short";
    element.textContent = moment.toLocaleString([], { timeStyle, dateStyle: today ? undefined : "medium" });
  }
}

// Live regions: the page is fetched again, and each region that differs is replaced.

const served = new Map(all("[data-live]").map((region) => [region.id, region.innerHTML]));
const controls = (region) => all("a, button, select, input:not([type=hidden])", region);
const identity = (control) => `${control.form?.getAttribute("action")} ${control.name} ${control.href}`;
let refreshes = 0;

function replace(region, fresh) {
  const typed = new Map(all("select, input:not([type=hidden])", region).map((each) => [identity(each), each.value]));
  const focused = region.contains(document.activeElement) && identity(document.activeElement);
  const [before, after] = [region, fresh].map((each) => each.querySelector("[data-announce]")?.textContent);
  served.set(region.id, fresh.innerHTML);
  region.replaceChildren(...fresh.childNodes);
  showLocalTimes(region);
  for (const control of controls(region)) {
    if (typed.has(identity(control))) control.value = typed.get(identity(control));
  }
  if (focused) {
    region.tabIndex = -1;
    (controls(region).find((each) => identity(each) === focused) ?? region).focus({ preventScroll: true });
  }
  if (before !== after) document.getElementById("announcer").textContent = after;
}

async function refresh() {
  const mine = ++refreshes;
  const response = await fetch(location.href, { headers: { Accept: "text/html", ...BACKGROUND } });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (mine !== refreshes) return;
  for (const [id, html] of served) {
    const fresh = page.getElementById(id);
    if (fresh && fresh.innerHTML !== html) replace(document.getElementById(id), fresh);
  }
}

async function follow() {
  let { revision, user } = document.body.dataset;
  for (;;) {
    // A browser allows a site only six connections, so a tab out of sight holds none.
    while (document.hidden) await pause(500);
    try {
      const headers = { Accept: "application/json", ...BACKGROUND };
      const response = await fetch(`/changes?since=${revision}`, { headers });
      const news = await response.json();
      document.getElementById("lost").hidden = true;
      if ((news.user || "") !== user && !document.querySelector("[aria-busy]")) return location.reload();
      if (String(news.revision) !== revision) await refresh();
      revision = String(news.revision);
      await pause(response.ok ? 300 : 3000);
    } catch {
      // Leaving the page or starting a download breaks a request too, but only one.
      document.getElementById("lost").hidden = revision !== "";
      revision = "";
      await pause(2000);
    }
  }
}

// Forms.

function post(url, body, bar) {
  return new Promise((answer) => {
    const request = new XMLHttpRequest(); // fetch cannot tell how much is uploaded
    request.open("POST", url);
    request.setRequestHeader("Accept", "application/json");
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => {
      if (loaded < total) bar.value = loaded / total;
      else bar.removeAttribute("value");
    };
    request.onloadend = () => {
      const fallback = request.status ? `The printer answered with error ${request.status}.` : "The printer did not answer.";
      answer(request.response ?? { error: fallback });
    };
    request.send(body);
  });
}

// One request, or one for each file to print. The file goes last, after its options.
function bodies(form, submitter) {
  const read = () => new FormData(form, submitter);
  const chooser = form.querySelector(".drop input");
  if (!chooser) return [form.querySelector("[type=file]") ? read() : new URLSearchParams(read())];
  return [...chooser.files].map((file) => {
    const body = read();
    body.delete("file");
    body.append("file", file);
    return body;
  });
}

function complain(form, text) {
  if (form.closest("[data-live], .buttons") || !form.querySelector(".field, .drop")) return toast(text, "error");
  const note = paragraph(text, "note error");
  note.setAttribute("role", "alert");
  form.append(note);
  note.scrollIntoView({ block: "nearest" });
}

function keepUnsent(chooser, sent) {
  const rest = new DataTransfer();
  for (const file of [...chooser.files].slice(sent)) rest.items.add(file);
  chooser.files = rest.files;
  showChosen(chooser);
}

async function submit(form, submitter) {
  const bar = document.createElement("progress");
  bar.ariaLabel = "Sending";
  form.querySelector(":scope > [role=alert]")?.remove();
  if (form.querySelector("[type=file]")) form.append(bar);
  form.ariaBusy = "true";
  const done = [];
  let failure;
  for (const body of bodies(form, submitter)) {
    const reply = await post(form.getAttribute("action"), body, bar);
    if ((failure = reply.error)) break;
    done.push(reply);
  }
  form.ariaBusy = null;
  bar.remove();
  const chooser = form.querySelector(".drop input");
  if (chooser) keepUnsent(chooser, "atOnce" in form.dataset ? Infinity : done.length);
  const said = done.map((reply) => reply.message).join(" ");
  if (failure) return complain(form, `${said} ${failure}`.trim());
  if (!("stay" in form.dataset)) return location.assign(done.length > 1 ? "/my-jobs" : done[0].location);
  if (said) toast(said);
  if ("typing" in form.dataset) form.reset();
  if (served.size) await refresh().catch(() => {});
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (event.defaultPrevented || form.getAttribute("method") !== "post") return;
  event.preventDefault();
  if (!form.ariaBusy && (!form.dataset.confirm || confirm(form.dataset.confirm))) submit(form, event.submitter);
});

// Files to print.

function showChosen(chooser) {
  const zone = chooser.closest(".drop");
  const names = [...chooser.files].map((file) => file.name).join(", ");
  zone.querySelector("strong").textContent = names || zone.dataset.invitation;
  zone.classList.toggle("filled", Boolean(names));
}

for (const zone of all(".drop")) {
  const chooser = zone.querySelector("input");
  const form = chooser.form;
  zone.classList.add("scripted");
  zone.dataset.invitation = zone.querySelector("strong").textContent;
  chooser.multiple = true;
  if ("fileFirst" in form.dataset) form.prepend(zone);
  chooser.addEventListener("change", () => {
    showChosen(chooser);
    if ("atOnce" in form.dataset && chooser.files.length) form.requestSubmit();
  });
  // The whole page takes the file: a near miss would otherwise open it in the browser.
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", type === "dragover");
      if (type !== "drop") return;
      if (form.ariaBusy) return toast("Wait until the last file is sent.", "error");
      chooser.files = event.dataTransfer.files;
      chooser.dispatchEvent(new Event("change"));
    });
  }
}

for (const button of all("[data-preset]")) {
  button.parentElement.hidden = false;
  button.addEventListener("click", () => {
    const values = JSON.parse(button.dataset.preset);
    for (const select of all("[data-options] select")) {
      const options = [...select.options];
      const wanted = options.find((option) => option.value === values[select.name]);
      (wanted ?? options.find((option) => option.defaultSelected)).selected = true;
    }
  });
}

// Fields that matter only after a certain choice.
for (const part of all("[data-when]")) {
  const select = part.closest("form").elements[part.dataset.when];
  const update = () => {
    part.hidden = !part.dataset.is.split(" ").includes(select.value);
    for (const control of all("input, select", part)) control.disabled = part.hidden;
  };
  select.addEventListener("change", update);
  addEventListener("pageshow", update);
  update();
}

const toggle = document.querySelector(".menu-toggle");
toggle.hidden = false;
toggle.addEventListener("click", () => (toggle.ariaExpanded = String(toggle.ariaExpanded !== "true")));

const address = new URL(location);
if (address.searchParams.has("notice")) {
  address.searchParams.delete("notice");
  history.replaceState(null, "", address);
}

showLocalTimes(document);
if (served.size) follow();
