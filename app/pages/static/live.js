// Keeps the elements marked data-live up to date, by asking the server for the page again.

import { $, $$, toast } from "./dom.js";

const PAUSE = 1200;

async function refresh() {
  const reply = await fetch(location.href);
  if (reply.status >= 500) throw new Error(reply.statusText);
  const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
  const gone = $$("[data-reload-when-gone]").some((shown) => !fresh.getElementById(shown.id));
  if (gone || reply.redirected || !reply.ok) {
    location.reload();
    return false;
  }
  const focused = document.activeElement;
  for (const shown of $$("[data-live]")) {
    const next = fresh.getElementById(shown.id);
    if (!next) shown.removeAttribute("data-waiting");
    else if (!next.isEqualNode(shown)) shown.replaceWith(next);
  }
  if (!focused.isConnected) document.getElementById(focused.id)?.focus();
  return true;
}

export async function keepLive() {
  while ($("[data-waiting]")) {
    await new Promise((resolve) => setTimeout(resolve, PAUSE));
    if (document.hidden || $("dialog[open]")) continue;
    try {
      if (!(await refresh())) return;
    } catch {
      toast("The service is not answering. This page will keep trying.");
    }
  }
}
