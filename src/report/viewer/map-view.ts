// The map of a grid, with pan, zoom and hover, by pointer or keyboard.
import type { GridMap, Layer } from '../page.js';
import { RAMPS } from './colours.js';
import { button, element, onThemeChange, shown } from './dom.js';
import { type Camera, type Hit, Painter } from './map-paint.js';

/** A grid of more buses moves as a picture of itself, and is drawn again when it rests. */
const MOST_REDRAWN_BUSES = 1000;
const REST_MS = 120;
const KEYS =
  'Drag or arrow keys to pan; wheel, + or − to zoom; 0 to reset; N and P step through the buses, worst first.';

function legend({ label, unit, scale, range, marked, markedAs, values }: Layer, kind: string): HTMLElement[] {
  if (!Array.from(values).some(Number.isFinite)) return [];
  const ramp = element('i', { className: 'ramp' });
  ramp.style.background = `linear-gradient(to right, ${RAMPS[scale].join()})`;
  const [low, high] = range.map((end) => shown(Number(end.toPrecision(4))));
  const key = element('span', {}, element('b', {}, `${label} (${unit})`), low, ramp, high);
  return marked.length > 0 ? [key, element('span', {}, element('i', { className: kind }), markedAs)] : [key];
}

export class MapView {
  /** Called for a click on a bus or a branch, or Enter on the one that is shown. */
  onPick: ((hit: Hit) => void) | undefined;
  readonly #canvas = element('canvas', { tabIndex: 0, role: 'application' });
  readonly #still = element('canvas');
  readonly #tip = element('div', { className: 'tip', role: 'status', hidden: true });
  readonly #legend = element('div', { className: 'legend' });
  #painter: Painter;
  #camera: Camera = { scale: 1, left: 0, top: 0 };
  #stillCamera = this.#camera;
  #restTimer: ReturnType<typeof setTimeout> | undefined;
  #hit: Hit | undefined;
  #step = -1;

  constructor(host: HTMLElement, map: GridMap) {
    this.#painter = new Painter(map);
    const tools = element(
      'div',
      { className: 'tools' },
      button('+', () => this.#zoom(1.5), 'Zoom in'),
      button('−', () => this.#zoom(1 / 1.5), 'Zoom out'),
      button('Fit', () => this.#fit()),
    );
    this.#canvas.ariaLabel = `${map.title}. ${KEYS}`;
    host.append(
      element('div', { className: 'stage' }, this.#canvas, tools, this.#tip),
      this.#legend,
      element('p', { className: 'note keys' }, KEYS),
    );
    this.#followPointer();
    this.#canvas.addEventListener('keydown', (event) => this.#onKey(event));
    this.show(map, true);
    new ResizeObserver(() => this.#fit()).observe(this.#canvas);
    onThemeChange(() => this.#paint());
  }

  /** New values under the same camera, or else another grid. */
  show(map: GridMap, isAnotherGrid = false): void {
    this.#painter = new Painter(map);
    this.#legend.replaceChildren(...legend(map.buses, 'ring'), ...legend(map.branches, 'bar'));
    this.#point(undefined);
    if (isAnotherGrid) this.#fit();
    else this.#paint();
  }

  #fit(): void {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    for (const canvas of [this.#canvas, this.#still])
      Object.assign(canvas, {
        width: Math.max(width * devicePixelRatio, 1),
        height: Math.max(height * devicePixelRatio, 1),
      });
    this.#camera = this.#painter.fit(width, height);
    this.#paint();
  }

  #paint(): void {
    const context = this.#still.getContext('2d');
    if (!context) return;
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.#painter.paint(
      context,
      this.#camera,
      this.#still.width / devicePixelRatio,
      this.#still.height / devicePixelRatio,
    );
    this.#stillCamera = this.#camera;
    this.#present();
  }

  #present(): void {
    const [now, then, { width, height }] = [this.#camera, this.#stillCamera, this.#canvas];
    const ratio = now.scale / then.scale;
    const [left, top] = [now.left - ratio * then.left, now.top - ratio * then.top].map((px) =>
      Math.round(px * devicePixelRatio),
    );
    const context = this.#canvas.getContext('2d');
    context?.clearRect(0, 0, width, height);
    context?.drawImage(this.#still, left, top, ratio * width, ratio * height);
  }

  #move(camera: Camera): void {
    this.#camera = camera;
    this.#point(undefined);
    clearTimeout(this.#restTimer);
    if (this.#painter.map.x.length <= MOST_REDRAWN_BUSES) {
      this.#paint();
    } else {
      this.#present();
      this.#restTimer = setTimeout(() => this.#paint(), REST_MS);
    }
  }

  #pan(dx: number, dy: number): void {
    this.#move({ ...this.#camera, left: this.#camera.left + dx, top: this.#camera.top + dy });
  }

  #zoom(factor: number, x = this.#canvas.clientWidth / 2, y = this.#canvas.clientHeight / 2): void {
    const { scale, left, top } = this.#camera;
    this.#move({ scale: scale * factor, left: x + (left - x) * factor, top: y + (top - y) * factor });
  }

  #point(hit: Hit | undefined, x = 0, y = 0): void {
    this.#hit = hit;
    this.#tip.hidden = !hit;
    if (!hit) return;
    const { names, label, values, unit, marked, markedAs } = this.#painter.map[hit.layer];
    const value = Number.isFinite(values[hit.row]) ? `${shown(values[hit.row])} ${unit}` : 'none';
    const lines = [`${label}: ${value}`, ...(marked.includes(hit.row) ? [markedAs] : [])];
    this.#tip.replaceChildren(element('b', {}, names[hit.row]), ...lines.map((line) => element('div', {}, line)));
    const left = Math.min(x + 12, this.#canvas.clientWidth - this.#tip.offsetWidth);
    Object.assign(this.#tip.style, { left: `${left}px`, top: `${y + 12}px` });
  }

  /** Centres the next bus: the marked ones first, then the rest in their order. */
  #stepBy(count: number): void {
    const { x, y, buses } = this.#painter.map;
    const order = [...new Set([...buses.marked, ...buses.names.keys()])];
    this.#step = (Math.max(this.#step + count, -1) + order.length) % order.length;
    const [row, { scale }] = [order[this.#step], this.#camera];
    const [centreX, centreY] = [this.#canvas.clientWidth / 2, this.#canvas.clientHeight / 2];
    this.#move({ scale, left: centreX - scale * x[row], top: centreY + scale * y[row] });
    this.#point({ layer: 'buses', row }, centreX, centreY);
  }

  #onKey(event: KeyboardEvent): void {
    const actions: Record<string, () => void> = {
      arrowleft: () => this.#pan(60, 0),
      arrowright: () => this.#pan(-60, 0),
      arrowup: () => this.#pan(0, 60),
      arrowdown: () => this.#pan(0, -60),
      '+': () => this.#zoom(1.5),
      '=': () => this.#zoom(1.5),
      '-': () => this.#zoom(1 / 1.5),
      0: () => this.#fit(),
      n: () => this.#stepBy(1),
      p: () => this.#stepBy(-1),
      enter: () => this.#hit && this.onPick?.(this.#hit),
      escape: () => this.#point(undefined),
    };
    const action = actions[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  #followPointer(): void {
    const canvas = this.#canvas;
    let drag: { x: number; y: number; travelled: number } | undefined;
    const hover = ({ offsetX, offsetY }: PointerEvent): void =>
      this.#point(this.#painter.find(this.#camera, offsetX, offsetY), offsetX, offsetY);
    canvas.onpointerdown = ({ clientX, clientY, pointerId }) => {
      drag = { x: clientX, y: clientY, travelled: 0 };
      canvas.setPointerCapture(pointerId);
    };
    canvas.onpointermove = (event) => {
      if (!drag) return hover(event);
      const [dx, dy] = [event.clientX - drag.x, event.clientY - drag.y];
      drag = { x: event.clientX, y: event.clientY, travelled: drag.travelled + Math.hypot(dx, dy) };
      this.#pan(dx, dy);
    };
    canvas.onpointerup = (event) => {
      const isClick = drag && drag.travelled < 4;
      drag = undefined;
      if (!isClick) return;
      hover(event);
      if (this.#hit) this.onPick?.(this.#hit);
    };
    canvas.onpointercancel = () => {
      drag = undefined;
    };
    canvas.onmouseleave = () => this.#point(undefined);
    const onWheel = (event: WheelEvent): void => {
      event.preventDefault();
      this.#zoom(2 ** (-event.deltaY / (event.deltaMode === 0 ? 300 : 9)), event.offsetX, event.offsetY);
    };
    canvas.addEventListener('wheel', onWheel, { passive: false });
  }
}
