import { readJob } from "../api.js";
import { $, $$, page, save, whileBusy } from "../dom.js";
import { buildReport } from "../report.js";

$("#report").onclick = () => whileBusy($("#report"), async () => save(await buildReport(), `${page.name}-report.html`));

for (const button of $$("[data-list]")) {
  button.onclick = () =>
    whileBusy(button, async () => {
      const { list } = button.dataset;
      const ids = (await readJob("calls")).genes[list];
      save(new Blob(ids.map((id) => `${id}\n`), { type: "text/plain" }), `${page.name}-${list}.txt`);
    });
}
