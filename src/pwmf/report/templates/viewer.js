"use strict";
(() => {
  const ERROR_GAIN = 4;
  const SMALLEST_VIEW = 512;
  const element = (id) => document.getElementById(id);
  const cases = JSON.parse(element("cases").textContent);
  const canvas = element("view");
  const decoded = new Map();
  const centre = { x: 0.5, y: 0.5 };
  let latestDrawing = 0;

  function offer(id, names, fallback) {
    const select = element(id);
    const chosen = names.includes(select.value) ? select.value : fallback;
    select.replaceChildren(...names.map((name) => new Option(name, name)));
    select.value = chosen;
  }

  function chosenCase() {
    const images = [...new Set(cases.map((shown) => shown.image))];
    offer("image", images, images[0]);
    const ofImage = cases.filter((shown) => shown.image === element("image").value);
    offer("noise", ofImage.map((shown) => shown.noise), ofImage[0].noise);
    return ofImage[element("noise").selectedIndex];
  }

  async function decode(source) {
    const image = new Image();
    image.src = source;
    await image.decode();
    const sheet = new OffscreenCanvas(image.width, image.height).getContext("2d");
    sheet.drawImage(image, 0, 0);
    return sheet.getImageData(0, 0, image.width, image.height);
  }

  function pixelsOf(picture) {
    if (!decoded.has(picture)) decoded.set(picture, decode(picture.source));
    return decoded.get(picture);
  }

  async function draw(pictures) {
    const drawing = ++latestDrawing;
    const sides = ["left", "right"].map((id) => pictures[element(id).selectedIndex]);
    const [clean, left, right] = await Promise.all([pictures[0], ...sides].map(pixelsOf));
    if (drawing !== latestDrawing) return;

    // Whole screen pixels for each image pixel, so that zooming never smooths.
    const base = Math.max(1, Math.floor(SMALLEST_VIEW / Math.max(clean.width, clean.height)));
    const zoom = Number(element("zoom").value);
    const [width, height, scale] = [clean.width * base, clean.height * base, base * zoom];
    for (const axis of ["x", "y"]) {
      centre[axis] = Math.min(Math.max(centre[axis], 0.5 / zoom), 1 - 0.5 / zoom);
    }
    const x0 = Math.round((centre.x - 0.5 / zoom) * clean.width * scale);
    const y0 = Math.round((centre.y - 0.5 / zoom) * clean.height * scale);
    const split = Math.round((element("split").value / 100) * width);
    const showError = element("error").checked;

    const view = new ImageData(width, height);
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++) {
        const at = 4 * (Math.floor((y0 + y) / scale) * clean.width + Math.floor((x0 + x) / scale));
        const value = (x < split ? left : right).data[at];
        const target = 4 * (y * width + x);
        view.data[target] = view.data[target + 1] = view.data[target + 2] =
          showError ? 128 + ERROR_GAIN * (value - clean.data[at]) : value;
        view.data[target + 3] = 255;
      }
    }
    Object.assign(canvas, { width, height });
    element("stage").style.width = `${width}px`;
    const context = canvas.getContext("2d");
    context.putImageData(view, 0, 0);
    context.fillStyle = "#e69f00";
    context.fillRect(split - 1, 0, 2, height);
    ["left", "right"].forEach((id, n) => {
      const { name, detail } = sides[n];
      element(`${id}-caption`).textContent = detail ? `${name}: ${detail}` : name;
    });
  }

  function update() {
    const { pictures } = chosenCase();
    const names = pictures.map((picture) => picture.name);
    offer("left", names, names[1]);
    offer("right", names, names[2] ?? names[0]);
    draw(pictures);
  }

  const redraw = () => draw(chosenCase().pictures);
  document.querySelector(".controls").addEventListener("change", update);
  element("split").addEventListener("input", redraw);
  canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
  canvas.addEventListener("pointermove", (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    const zoom = Number(element("zoom").value);
    centre.x -= event.movementX / canvas.clientWidth / zoom;
    centre.y -= event.movementY / canvas.clientHeight / zoom;
    redraw();
  });
  update();
})();
