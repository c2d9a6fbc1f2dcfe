// The button of `Uploader`. It sends the next piece of a file when the kernel asks for it.

const PIECE = 2 * 1024 * 1024;

export default {
  async render({ model, el }) {
    const channel = await connect(model);
    const input = Object.assign(document.createElement("input"), { type: "file", hidden: true });
    const button = Object.assign(document.createElement("button"), { textContent: "Upload" });
    button.className = "jupyter-widgets jupyter-button widget-button widget-upload";
    button.style.width = "90px";
    let file = null;

    async function send(offset) {
      const { name, size } = file;
      try {
        if (size > model.get("limit")) throw new Error(`it is larger than ${model.get("limit") / 2 ** 30} GB`);
        const piece = await file.slice(offset, offset + PIECE).arrayBuffer();
        button.textContent = `${Math.floor((100 * offset) / Math.max(size, 1))}%`;
        channel.send({ name, size, offset }, undefined, [piece]);
      } catch (error) {
        channel.send({ name, problem: error.message });
      }
    }

    button.onclick = () => input.click();
    input.onchange = () => {
      file = input.files[0];
      input.value = "";
      if (file) send(0);
    };
    function answer({ next }) {
      if (file && next !== undefined) return send(next);
      file = null;
      button.textContent = "Upload";
    }
    channel.on("msg:custom", answer);
    el.append(button, input);
    return () => channel.off("msg:custom", answer);
  },
};
