// The script of `Page`. What concerns the whole page is set up once, by the first of them.

const SAVE_AFTER_MS = 700;
const LOOK_EVERY_MS = 1000;
const WIDGET_VIEW = "application/vnd.jupyter.widget-view+json";
const AFTER_RUN_ALL_MS = 200;

const STYLE = `
.labkit-scene > :first-child { background: #eef1f5; border-radius: 4px; outline-offset: -2px; }
[data-jp-theme-light="false"] .labkit-scene > :first-child { background: #454b54; }
.labkit-scene, .labkit-scene > :first-child, .labkit-live :is(.widget-inline-hbox, .labkit-fits) { max-width: 100%; }
.labkit-scene :is(canvas, img) { max-width: 100%; height: auto !important; display: block; }
.labkit-scene.labkit-zooms > :first-child { outline: 2px solid var(--jp-brand-color1, #0072b2); }
.jp-OutputArea:has(.labkit-still) .labkit-live.jupyter-widgets-disconnected { display: none; }
.jp-OutputArea:has(.labkit-live.jupyter-widgets-disconnected) .labkit-still { display: block; }
.labkit-tabs > .widget-tab-contents { display: none; }
.labkit-tabs.widget-tab > .lm-TabBar .lm-TabBar-tab { flex: 0 1 auto; min-width: 90px; }
.labkit-tabs.widget-tab { border-bottom: 1px solid var(--jp-border-color1, #bbb); }
.labkit-picture.widget-box { position: relative; display: block; width: fit-content; max-width: 100%; }
.labkit-picture > .widget-html { display: block; margin: 0; height: auto; width: auto; }
.labkit-picture img { display: block; }
.labkit-picture > :nth-child(2), .labkit-picture svg { position: absolute; inset: 0; pointer-events: none; }
.labkit-picture > :nth-child(2) .widget-html-content { position: static; }
.labkit-picture svg { width: 100%; height: 100%; }
.labkit-picture path { stroke-width: 7px; opacity: 0.3; vector-effect: non-scaling-stroke; }
.labkit-compact .labkit table { width: 100%; font-size: 12px; line-height: 1.3; }
.labkit-compact .labkit table :is(th, td) { padding: 1px 4px; }
.labkit-compact .labkit .numbers td:first-child { white-space: normal; }
.labkit-file-table { --jp-widgets-inline-height: 25px; max-height: 420px; }
.labkit-targets { --jp-widgets-inline-height: 24px; }
.labkit-live .widget-html, .labkit-live .widget-html > .widget-html-content { min-width: 0; }
.labkit-live .jupyter-widget-Collapse-header { font-weight: normal; padding: 3px 8px; border: none; background: none; }
.labkit-live .jupyter-widget-Collapse-contents { padding: 2px 0 6px 12px; border: none; }
`;

/** The wheel scrolls the page past a 3D view, until the view is clicked and for as long as the pointer stays in it. */
function zoomOnlyAfterAClick() {
  const sceneOf = (event) => event.target.closest?.(".labkit-scene > :first-child")?.parentElement;
  const listen = (kind, act) => document.addEventListener(kind, (event) => sceneOf(event) && act(event), true);
  listen("pointerdown", (event) => sceneOf(event).classList.add("labkit-zooms"));
  listen("pointerleave", (event) => {
    if (event.target.parentElement === sceneOf(event)) sceneOf(event).classList.remove("labkit-zooms");
  });
  listen("wheel", (event) => sceneOf(event).classList.contains("labkit-zooms") || event.stopPropagation());
}

function download(name, content) {
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(new Blob([content]));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// Below, `context` is the open notebook in JupyterLab and Notebook 7. Other front ends have none.
const isBusy = (context) => context?.model && [...context.model.cells].some((cell) => cell.executionState === "running");

/** Two saves that overlap, be they ours or the user's, would make JupyterLab ask whether to overwrite the file. */
function saveInTurns(context) {
  const save = context.save.bind(context);
  let before = Promise.resolve();
  context.save = (...options) => (before = before.catch(() => {}).then(() => save(...options)));
  context.saveState.connect((_, state) => (context.labkit.isSaving = state === "started"));
}

function saveSoon(context) {
  if (!context) return;
  if (!context.labkit) {
    context.labkit = {};
    saveInTurns(context);
  }
  clearTimeout(context.labkit.timer);
  context.labkit.timer = setTimeout(() => {
    if (context.isDisposed || !context.contentsModel?.writable) return;
    if (isBusy(context) || context.labkit.isSaving) return saveSoon(context);
    if (context.model.dirty) context.save().catch(() => {}); // JupyterLab tells the user itself
  }, SAVE_AFTER_MS);
}

/**
 * After a reload, JupyterLab waits two seconds for each output's widget. If the page is busy building the widgets when
 * that time runs out, it reports "model not found" for one that is there by now. Such an output is rendered again.
 */
function renderWhatWasMissed(manager) {
  for (const still of document.querySelectorAll(".labkit-still[data-widget]")) {
    const id = still.dataset.widget;
    const failed = still.closest(".jp-OutputArea")?.querySelector(".jp-OutputArea-output.jupyter-widgets:not(:has(*))");
    if (!failed?.textContent.includes("model not found") || !manager.has_model(id)) continue;
    failed.textContent = "";
    for (const { outputs } of manager.context.model.cells) {
      for (let at = 0; at < (outputs?.length ?? 0); at++) {
        if (outputs.get(at).data[WIDGET_VIEW]?.model_id === id) outputs.get(at).setData({});
      }
    }
  }
}

export default {
  async initialize({ model }) {
    if (!document.getElementById("labkit-style")) {
      document.head.append(Object.assign(document.createElement("style"), { id: "labkit-style", textContent: STYLE }));
      zoomOnlyAfterAClick();
    }
    const channel = await connect(model);
    const manager = channel.widget_manager;
    const context = manager.context;
    saveSoon(context);
    if (context && !context.labkit.watch) {
      const watch = () => (context.isDisposed ? clearInterval(context.labkit.watch) : renderWhatWasMissed(manager));
      context.labkit.watch = setInterval(watch, LOOK_EVERY_MS);
    }
    channel.on("msg:custom", (message, buffers) => {
      if (message.do === "save") saveSoon(context);
      if (message.do === "download") download(message.name, buffers[0]);
    });
  },
  async render({ model, el }) {
    const channel = await connect(model);
    function reveal() {
      if (!channel.get("reveal")) return;
      if (isBusy(channel.widget_manager.context)) return setTimeout(reveal, 100);
      const heading = channel.get("reveal") === "heading" ? el.closest(".jp-Cell")?.previousElementSibling : null;
      (heading ?? el.parentElement)?.scrollIntoView({ block: "start" });
      channel.set("reveal", "");
      channel.save_changes();
    }
    channel.on("change:reveal", reveal);
    setTimeout(reveal, AFTER_RUN_ALL_MS);
    return () => channel.off("change:reveal", reveal);
  },
};
