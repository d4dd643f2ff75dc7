// Shows the frame of each live figure that its controls ask for. See live.py.

async function start(figure) {
  const { charts, frames, shapes } = JSON.parse(figure.querySelector("script").textContent);
  const controls = [...figure.querySelectorAll("input, select")];
  const panels = [...figure.querySelectorAll(".live-panel")];
  const options = { actions: false, renderer: "svg" };
  const embedded = await Promise.all(panels.map((panel, k) => vegaEmbed(panel, charts[k], options)));

  function show() {
    // The frames are listed as nested loops over the controls would list them.
    let index = 0;
    for (const control of controls) {
      const texts = control.dataset.texts?.split(" ");
      index = index * (texts ?? control.options).length + Number(control.value);
      if (texts) {
        control.setAttribute("aria-valuetext", texts[control.value]);
        control.nextElementSibling.textContent = texts[control.value];
      }
    }
    const frame = frames[index];
    figure.querySelector(".live-readout").textContent = frame.readout;
    embedded.forEach(({ view }, k) => {
      const copies = frame.panels[k].map((id) => ({ ...shapes[id] })); // Vega marks what it is given
      view.data("shapes", copies).run();
    });
  }

  figure.addEventListener("input", show);
  show();
  figure.classList.add("ready");
}

document.querySelectorAll("figure.live").forEach(start);
