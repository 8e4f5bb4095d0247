// The live mirror of the front panel. pages/panel.py describes the messages.

const panel = document.querySelector(".panel");
const screen = panel.querySelector(".screen");
const picture = screen.querySelector("img");
const trouble = panel.querySelector("[data-trouble]");
const NOT_ALLOWED = 1008;
const KEYS = {
  ArrowUp: "up",
  ArrowDown: "down",
  ArrowLeft: "left",
  ArrowRight: "right",
  Enter: "ok",
  Escape: "back",
  Backspace: "erase",
  Delete: "cancel",
  Home: "menu",
};
let socket;

function report(text) {
  trouble.textContent = text;
  trouble.hidden = !text;
}

function receive({ data }) {
  if (data instanceof Blob) {
    URL.revokeObjectURL(picture.src);
    picture.src = URL.createObjectURL(new Blob([data], { type: "image/png" }));
    return;
  }
  const { text, light, error } = JSON.parse(data);
  report(error ?? "");
  if (error) return;
  // Read aloud only for someone who is using the panel.
  if (picture.alt !== text && panel.contains(document.activeElement)) {
    panel.querySelector("[data-caption]").textContent = text;
  }
  picture.alt = text;
  const lamp = panel.querySelector(".light");
  lamp.dataset.light = light;
  lamp.ariaLabel = `Light: ${light}`;
}

function connect() {
  if (document.hidden) return setTimeout(connect, 500);
  socket = new WebSocket(`${location.origin.replace("http", "ws")}/panel/live`);
  socket.onmessage = receive;
  socket.onopen = () => (panel.dataset.connected = "");
  socket.onclose = ({ code }) => {
    delete panel.dataset.connected;
    if (code === NOT_ALLOWED) return location.reload();
    if (!document.hidden) report("The picture is not live. Trying again…");
    setTimeout(connect, document.hidden ? 0 : 2000);
  };
}

function send(message) {
  const open = socket?.readyState === WebSocket.OPEN;
  if (open) socket.send(JSON.stringify(message));
  return open;
}

// Without the socket, the keys still work as a form.
panel.querySelector(".keys").addEventListener("submit", (event) => {
  if (send({ key: event.submitter.value })) event.preventDefault();
});

screen.addEventListener("keydown", (event) => {
  const key = KEYS[event.key] ?? ([...event.key].length === 1 && event.key);
  const shortcut = (event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph");
  if (key && !shortcut && send({ key })) event.preventDefault();
});

picture.addEventListener("click", ({ offsetX, offsetY }) => {
  const at = (offset, shown, real) => Math.max(0, Math.min(real - 1, Math.floor((offset * real) / shown)));
  const { clientWidth, clientHeight, naturalWidth, naturalHeight } = picture;
  send({ touch: [at(offsetX, clientWidth, naturalWidth), at(offsetY, clientHeight, naturalHeight)] });
});

// The printer allows only a few mirrors, so a tab out of sight gives its place up.
document.addEventListener("visibilitychange", () => document.hidden && socket?.close());
connect();
