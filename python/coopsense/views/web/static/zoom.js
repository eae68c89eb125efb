// SPDX-License-Identifier: GPL-3.0-or-later
// Zooming and pointing, by mouse, finger and keyboard. Places are shares of the plot's width.
// Plotly's own handling takes every touch from the page, and is stuck after a right click.

const LEAST_DRAG = 0.02;

export function steer(node, selection, plot) {
  let from = null;
  const select = (to) => {
    selection.hidden = from === null || Math.abs(to - from) < LEAST_DRAG;
    if (!selection.hidden) plot.place(selection, Math.min(from, to), Math.max(from, to));
  };
  const cancel = () => select((from = null));
  node.onpointerdown = (event) => {
    if (event.button !== 0 || !plot.data) return;
    node.setPointerCapture(event.pointerId);
    plot.point((from = plot.shareAt(event.clientX)));
  };
  node.onpointermove = (event) => {
    if (!plot.data) return;
    plot.point(plot.shareAt(event.clientX));
    select(plot.pointer);
  };
  node.onpointerup = () => {
    if (!selection.hidden) plot.zoomTo(Math.min(from, plot.pointer), Math.max(from, plot.pointer));
    cancel();
  };
  node.onpointercancel = node.oncontextmenu = cancel;
  node.onpointerleave = (event) => event.pointerType === "mouse" && plot.point(null);
  node.ondblclick = () => plot.showWholeBand();
  node.onkeydown = (event) => {
    if (!plot.data || event.ctrlKey || event.metaKey || event.altKey) return;
    const at = plot.pointer ?? 0.5, columns = event.shiftKey ? 10 : 1;
    const magnify = (times) => plot.zoomTo(at - at / times, at + (1 - at) / times);
    const action = {
      ArrowLeft: () => plot.step(-columns), ArrowRight: () => plot.step(columns),
      "+": () => magnify(2), "=": () => magnify(2), "-": () => magnify(0.5),
      p: () => plot.pointAtPeak(), 0: () => plot.showWholeBand(), Escape: cancel,
    }[event.key];
    if (action) event.preventDefault();
    action?.();
  };
}
