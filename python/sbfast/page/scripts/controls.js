// Joins the sliders, the buttons and the pointer to the drawing and the bars.

const PLAY_SECONDS = 9; // for the first joint to go there and back
const TURN_PER_PIXEL = 0.008;

/** Four significant figures, as sbfast.io.display_units writes them. */
function figures(value, beside) {
  const size = Math.abs(value);
  if (size <= 1e-8 * beside) return "0";
  if (size < 1e-4 || size >= 1e9) return value.toExponential(2);
  return String(size >= 1000 ? Math.round(value) : Number(value.toPrecision(4)));
}

class Viewer {
  constructor(root, model) {
    this.model = model;
    this.find = (selector) => root.querySelector(selector);
    this.all = (selector) => [...root.querySelectorAll(selector)];
    this.sliders = this.all(".joint input[type=range]");
    this.fields = this.all(".joint input[type=number]");
    this.drawing = new Drawing(this.find("svg"), model.scene);
    this.pose = this.start = new Pose(model.tree, model.q);
    this.playing = null;
    this.listen();
    this.show();
  }

  listen() {
    const { joints, scene } = this.model;
    for (const inputs of [this.sliders, this.fields]) {
      inputs.forEach((input, joint) => {
        input.addEventListener("input", () => {
          if (Number.isNaN(input.valueAsNumber)) return;
          const { factor, low, high } = joints[joint];
          const values = this.pose.values;
          values[joint] = clamp(input.valueAsNumber / factor, low, high);
          this.stop();
          this.move(values, input);
        });
        input.addEventListener("change", () => this.show());
      });
    }
    this.find("#play").addEventListener("click", () => (this.playing ? this.stop() : this.play()));
    this.find("#reset").addEventListener("click", () => {
      this.stop();
      this.pose = this.start;
      this.look(scene.yaw, scene.pitch);
    });
    this.find("#closest")?.addEventListener("click", () => {
      this.stop();
      this.move(this.model.room.worst);
    });
    for (const button of document.querySelectorAll("[data-pose]")) {
      button.addEventListener("click", () => {
        this.stop();
        this.move(JSON.parse(button.dataset.pose));
        this.find(".stage").parentNode.scrollIntoView();
      });
    }
    for (const button of this.all("[data-view]")) {
      const [yaw, pitch] = button.dataset.view.split(" ").map((turns) => turns * 2 * Math.PI);
      button.addEventListener("click", () => this.look(yaw, pitch));
    }
    if (this.find(".turnable")) this.turnByHand(this.drawing.svg);
    new ResizeObserver(() => {
      this.drawing.measure();
      this.show();
    }).observe(this.drawing.svg.parentNode);
  }

  turnByHand(svg) {
    const turn = (right, down) => {
      const { yaw, pitch } = this.drawing;
      this.look(yaw - right * TURN_PER_PIXEL, pitch + down * TURN_PER_PIXEL);
    };
    let last = null;
    svg.addEventListener("pointerdown", (event) => {
      svg.setPointerCapture(event.pointerId);
      last = event;
    });
    svg.addEventListener("pointermove", (event) => {
      if (!svg.hasPointerCapture(event.pointerId)) return;
      turn(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    });
    svg.addEventListener("keydown", (event) => {
      const ways = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
      if (!ways[event.key]) return;
      event.preventDefault();
      turn(...scaled(ways[event.key], 15));
    });
  }

  look(yaw, pitch) {
    this.drawing.look(yaw, pitch);
    this.show();
  }

  move(values, source = null) {
    this.pose = this.pose.movedTo(values);
    this.find("#stuck").hidden = this.pose.values.every((value, i) => value === values[i]);
    this.show(source);
  }

  /** Swing every joint through its range from where it is, each at a pace of its own. */
  play() {
    const swings = this.model.joints.map(({ low, high }, i) => {
      const [middle, half] = [(low + high) / 2, (high - low) / 2];
      const phase = Math.asin(clamp((this.pose.values[i] - middle) / (half || 1), -1, 1));
      const pace = ((-1) ** i * (1 + ((0.382 * i) % 1)) * 2 * Math.PI) / PLAY_SECONDS;
      return (seconds) => middle + half * Math.sin(phase + pace * seconds);
    });
    let began = null;
    const advance = (now) => {
      began ??= now;
      this.move(swings.map((swing) => swing((now - began) / 1000)));
      this.playing = requestAnimationFrame(advance);
    };
    this.playing = requestAnimationFrame(advance);
    this.find("#play").textContent = "Stop";
  }

  stop() {
    cancelAnimationFrame(this.playing);
    this.playing = null;
    this.find("#play").textContent = "Play";
  }

  /** Say how close the parts are in this pose. Returns the pairs that are too close. */
  showGap() {
    const { room } = this.model;
    const { overlap, doubt, closest, clashes, exact } = contacts(room, this.pose);
    const [first, second] = (overlap ?? doubt ?? closest)?.pair ?? [];
    const size = Math.abs(closest?.gap * room.factor).toFixed(room.factor > 100 ? 1 : 3);
    const gap = `${Number(size)} ${room.unit}`;
    const least = exact ? "Least gap here" : "Least gap here, meshes aside";
    let text = closest ? `${least}: ${gap}, between ${first} and ${second}` : "";
    if (overlap) text = `The mechanism cannot take this pose: ${first} meets ${second}`;
    else if (doubt) text = `The mechanism may not reach this pose: ${first} is near ${second}`;
    else if (closest?.gap < 0) text = `Collision: ${first} runs ${gap} into ${second}`;
    else if (clashes.length) text = `Too close: ${first} is ${gap} from ${second}`;
    const className = overlap ? "barred" : clashes.length ? "bad" : "";
    Object.assign(this.find("#gap"), { textContent: text, className });
    return clashes;
  }

  /** Bring all up to the pose, but for the `source` that the user is still setting. */
  show(source = null) {
    const { joints, load_scale, energy_scale, energy_factor } = this.model;
    const found = statics(this.model, this.pose);
    this.drawing.draw(this.pose, this.model.room ? this.showGap() : []);
    this.pose.values.forEach((value, i) => {
      const { factor, low, high } = joints[i];
      if (this.sliders[i] !== source) this.sliders[i].value = value * factor;
      const text = figures(value * factor, (high - low) * factor * 1e3);
      if (this.fields[i] !== source) this.fields[i].value = text;
    });
    for (const state of ["before", "after"]) {
      this.all(`.joint .${state}`).forEach((row, i) => {
        const { load_factor, peak } = joints[i];
        const share = clamp(found[state][i] / (Math.max(peak, 1e-6 * load_scale) || 1), -1, 1);
        const text = figures(found[state][i] * load_factor, load_scale * load_factor);
        setBar(row, 0.5 + Math.min(share, 0) / 2, Math.abs(share) / 2, text);
      });
    }
    const energyText = (energy) => figures(energy * energy_factor, energy_scale * energy_factor);
    const [rows, pieces] = [this.all(".layer"), this.all(".sum i")];
    let sum = 0;
    found.energies.forEach((energy, i) => {
      const share = Math.max(energy, 0) / energy_scale;
      setBar(rows[i], 0, share, energyText(energy));
      placeBar(pieces[i], sum / energy_scale, share);
      sum += energy;
    });
    this.find(".sum output").value = energyText(sum);
  }
}

function placeBar(bar, start, length) {
  bar.style.left = `${100 * start}%`;
  bar.style.width = `${100 * length}%`;
}

function setBar(row, start, length, text) {
  placeBar(row.querySelector("i"), start, length);
  row.querySelector("output").value = text;
}

const model = JSON.parse(document.getElementById("model").textContent);
new Viewer(document.getElementById("viewer"), model);
